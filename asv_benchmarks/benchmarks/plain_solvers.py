"""The plain solvers beside scikit-learn's and liblinear's, and what their checks cost.

Run this file to print the figures.
"""

import warnings
from itertools import product
from time import perf_counter
from unittest.mock import patch

import numpy as np
from scipy import sparse
from sklearn import linear_model, svm
from sklearn.base import clone
from sklearn.datasets import load_breast_cancer, load_digits, load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize, scale
from threadpoolctl import threadpool_limits

from sklearn_cd import L1LogisticRegression, Lasso, LinearSVC
from sklearn_cd._solvers.coordinate import budget
from sklearn_cd._solvers.coordinate.checks import Checker

SHAPES = ["dense", "wide", "sparse"]


def make_data(shape):
    """Return X, labels that are hard to fit, and a fiftieth of the lasso's largest penalty."""
    rng = np.random.default_rng(0)
    if shape == "sparse":
        X = normalize(sparse.random(20_000, 2000, 0.02, "csr", random_state=rng))
    else:
        n, p = (2000, 1000) if shape == "dense" else (100, 10_000)
        X = rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    scores = scale(X @ rng.normal(size=X.shape[1])) + rng.normal(size=X.shape[0])
    y = np.sign(scores)
    return X, y, np.abs(X.T @ (y - y.mean())).max() / len(y) / 50


def fit(model, X, y):
    with warnings.catch_warnings(category=ConvergenceWarning, action="ignore"):
        return model.fit(X, y)


def fit_time(model, X, y, n_threads=1):
    times = []
    with threadpool_limits(n_threads):
        for _ in range(3):
            start = perf_counter()
            fit(model, X, y)
            times.append(perf_counter() - start)
    return min(times)


class LassoEpochs:
    """A whole fit of twenty epochs, over scikit-learn's. It should be at most 1."""

    params = (SHAPES, ["cyclic", "random"])
    param_names = ("shape", "solver")
    unit = "ratio"

    def track_over_scikit_learn(self, shape, solver):
        X, y, alpha = make_data(shape)
        common = {"alpha": alpha, "max_iter": 20, "tol": 0, "random_state": 0}
        ours, theirs = (
            Lasso(solver=solver, **common),
            linear_model.Lasso(selection=solver, **common),
        )
        return fit_time(ours, X, y) / fit_time(theirs, X, y)


class DualEpochs:
    """A whole fit of ten epochs on the hinge, over liblinear's. It should be at most 1."""

    params = (["dense", "sparse"], ["shuffled", "sdca"])
    param_names = ("shape", "solver")
    unit = "ratio"

    def track_over_liblinear(self, shape, solver):
        X, y, _ = make_data(shape)
        common = {"loss": "hinge", "max_iter": 10, "tol": 1e-12, "random_state": 0}
        ours, theirs = LinearSVC(solver=solver, **common), svm.LinearSVC(**common)
        return fit_time(ours, X, y) / fit_time(theirs, X, y)


class Checks:
    """The share of a fit of up to sixty epochs that its checks take. It should be under 0.2."""

    params = (SHAPES, ["cyclic", "random", "hybrid", "sdca"])
    param_names = ("shape", "solver")
    unit = "share"

    def track_share(self, shape, solver):
        (X, y, alpha), check, spent = make_data(shape), Checker.check, []

        def timed(*arguments):
            start, found = perf_counter(), check(*arguments)
            spent.append(perf_counter() - start)
            return found

        model = LinearSVC(loss="hinge") if solver == "sdca" else Lasso(alpha)
        model.set_params(solver=solver, max_iter=60, random_state=0)
        with patch.object(Checker, "check", timed), threadpool_limits(1):
            seconds = fit(model, X, y).history_["time"][-1]
        return sum(spent) / seconds


class SharedBatches:
    """The time of a fit with batches of 256 on two threads, over that on one."""

    params = (["pcdm", "sdca"],)
    param_names = ("solver",)
    unit = "ratio"

    def track_two_threads(self, solver):
        X, y, alpha = make_data("dense")
        model = LinearSVC() if solver == "sdca" else Lasso(alpha)
        model.set_params(solver=solver, batch_size=256, max_iter=60, tol=0, random_state=0)
        return fit_time(model, X, y, n_threads=2) / fit_time(model, X, y)


class Outlooks:
    """How well slow fits are told from hopeless ones, under a cap near the work that they need."""

    params = (["cyclic", "random", "accelerated-random", "fista", "sdca"],)
    param_names = ("solver",)

    def capped_fits(self, solver, share):
        """Yield each fit with its cap, which is this share of the epochs that it needs."""
        (cancer, ill), (digits, digit), (iris, kind) = (
            load(return_X_y=True) for load in (load_breast_cancer, load_digits, load_iris)
        )
        for model, X, y in [
            (Lasso(1e-4), cancer[::4], ill[::4]),
            (L1LogisticRegression(C=100), scale(cancer[::4]), ill[::4]),
            (LinearSVC(loss="hinge"), digits[:100], digit[:100] > 4),
            (LinearSVC(loss="hinge", C=10), iris, kind == 1),
        ]:
            model.set_params(solver=solver, random_state=0)
            if (whole := fit(clone(model).set_params(max_iter=10**5), X, y)).converged_:
                cap = share * np.max(whole.n_iter_)
                with patch.multiple(budget, SHORT_WAIT=0, MAX_EPOCHS=cap):
                    yield fit(model, X, y), cap

    def track_wrongly_given_up(self, solver):
        return sum(not model.converged_ for model, _ in self.capped_fits(solver, 1.2))

    def track_share_of_a_hopeless_cap(self, solver):
        return np.mean(
            [np.max(model.n_iter_) / cap for model, cap in self.capped_fits(solver, 0.1)]
        )


if __name__ == "__main__":
    for suite in (LassoEpochs, DualEpochs, Checks, SharedBatches, Outlooks):
        for name, case in product(vars(suite), product(*suite.params)):
            if name.startswith("track_"):
                print(
                    suite.__name__, name, *case, f"{getattr(suite(), name)(*case):.2f}", flush=True
                )
