"""Cross-validation and the group lasso beside their peers. Each value is their time over ours.

A peer that is not installed is skipped.
"""

import importlib
import warnings
from functools import partial
from time import perf_counter, sleep

import numpy as np
from scipy import sparse
from sklearn import linear_model

import sklearn_cd

#: A fit is repeated until its turn has taken this long.
SECONDS_IN_TURN = 0.3
GROUP_SIZE = 10
#: A problem counts as solved within this share of the optimal objective.
ACCURACY = 1e-6
TOLERANCES = 10.0 ** -np.arange(1, 12, 0.5)


def make_data(kind):
    """Return X with correlated or unevenly filled columns, and a target that 30 of them explain."""
    rng = np.random.default_rng(0)
    if kind == "sparse":
        n_samples, n_features, n_entries = 2000, 10_000, 150_000
        columns = (n_features * rng.random(n_entries) ** 3).astype(np.int32)
        rows = rng.integers(n_samples, size=n_entries, dtype=np.int32)
        X = sparse.csc_matrix((rng.random(n_entries), (rows, columns)), (n_samples, n_features))
    else:
        X = np.asfortranarray(rng.standard_normal({"wide": (200, 4000), "tall": (5000, 200)}[kind]))
        for column in range(1, X.shape[1]):
            X[:, column] = 0.6 * X[:, column - 1] + 0.8 * X[:, column]
    signal = X[:, :30] @ rng.standard_normal(30)
    return X, signal + 0.5 * signal.std() * rng.standard_normal(len(signal))


def timed(function):
    """Return the time of a call, and its result."""
    with warnings.catch_warnings(action="ignore"):
        started = perf_counter()
        result = function()
        return perf_counter() - started, result


def race(ours, peer, n_turns=2):
    """Return the peer's best time over ours, taken in turns, and both results."""
    best, results = {ours: np.inf, peer: np.inf}, {}
    for function in n_turns * [ours, peer]:
        sleep(0.15)  # idle BLAS threads spin for a moment
        turn_ends = perf_counter() + SECONDS_IN_TURN
        while perf_counter() < turn_ends:
            seconds, results[function] = timed(function)
            best[function] = min(best[function], seconds)
    return best[peer] / best[ours], results[ours], results[peer]


def loosest(fit, objective, best):
    """Return `fit` at the loosest tolerance that solves the problem."""
    for tol in TOLERANCES:
        if objective(timed(partial(fit, tol))[1]) <= (1 + ACCURACY) * best:
            return partial(fit, tol)
    raise RuntimeError("No tolerance reaches the accuracy.")


def installed(name):
    """Return the library, or have asv skip the benchmark."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise NotImplementedError from None


def distance(found, exact):
    return np.abs(np.subtract(found, exact)).max() / np.abs(exact).max()


class LassoCV:
    """Both at the default `tol`, at which our errors on the folds must be no less accurate."""

    params = ("wide", "sparse", "tall")
    param_names = ("data",)
    timeout = 300

    def track_speedup(self, kind):
        X, y = make_data(kind)
        exact = sklearn_cd.LassoCV(eps=0.01, tol=1e-9).fit(X, y).mse_path_
        ratio, ours, peer = race(
            lambda: sklearn_cd.LassoCV(eps=0.01).fit(X, y),
            lambda: linear_model.LassoCV(eps=0.01, max_iter=10**5).fit(X, y),
        )
        assert distance(ours.mse_path_, exact) <= distance(peer.mse_path_, exact)
        return ratio

    track_speedup.unit = "ratio"


class L1LogisticRegressionCV:
    """Both at the default `tol`, at which our coefficients must be no less accurate.

    There is no intercept, so that liblinear, which would penalise it, fits the same model.
    """

    params = (("wide", "sparse", "tall"), ("liblinear", "saga"), ("narrow", "default"))
    param_names = ("data", "peer", "grid")
    timeout = 900

    def setup(self, kind, solver, grid):
        X, y = make_data(kind)
        X, y = X.tocsr() if kind == "sparse" else np.ascontiguousarray(X), y > np.median(y)
        smallest = 1 / np.abs(X.T @ (y - 0.5)).max()
        shared = {
            "Cs": smallest * np.geomspace(1, 100, 10) if grid == "narrow" else 10,
            "l1_ratios": [1.0],
            "fit_intercept": False,
            "scoring": "accuracy",
            "use_legacy_attributes": False,
            "random_state": 0,
        }
        self.exact = sklearn_cd.LogisticRegressionCV(tol=1e-9, **shared).fit(X, y).coefs_paths_
        self.ours = lambda: sklearn_cd.LogisticRegressionCV(**shared).fit(X, y)
        self.peer = lambda: linear_model.LogisticRegressionCV(solver=solver, **shared).fit(X, y)

    def error(self, fitted):
        return distance(fitted.coefs_paths_, self.exact)

    def track_speedup(self, kind, solver, grid):
        ratio, ours, peer = race(self.ours, self.peer)
        assert self.error(ours) <= self.error(peer)
        return ratio

    def track_peer_error(self, kind, solver, grid):
        return self.error(timed(self.peer)[1])

    track_speedup.unit, track_peer_error.unit = "ratio", "share of the largest coefficient"


def fit_ours(library, X, y, alpha, tol):
    groups = np.arange(X.shape[1]) // GROUP_SIZE
    return library.GroupLasso(groups, alpha, tol=tol, fit_intercept=False).fit(X, y).coef_


def fit_like_celer(library, X, y, alpha, tol):
    model = library.GroupLasso(
        GROUP_SIZE, alpha * GROUP_SIZE**0.5, tol=tol, max_iter=1000, fit_intercept=False
    )
    return model.fit(X, y).coef_


def fit_adelie(library, X, y, alpha, tol):
    wrap = library.matrix.sparse if sparse.issparse(X) else library.matrix.dense
    state = library.grpnet(
        wrap(X),
        library.glm.gaussian(y),
        groups=np.arange(0, X.shape[1], GROUP_SIZE),
        lmda_path=alpha * np.array([16.0, 8, 4, 2, 1]),
        tol=tol**2,
        intercept=False,
        early_exit=False,
        progress_bar=False,
    )
    return state.betas[-1].toarray().ravel()


GROUP_FITS = {
    "sklearn_cd": fit_ours,
    "skglm": fit_like_celer,
    "celer": fit_like_celer,
    "adelie": fit_adelie,
}


class GroupLasso:
    """Each library at the loosest tolerance that solves the problem, after a first, untimed fit."""

    params = (("wide", "sparse", "tall"), ("skglm", "celer", "adelie"))
    param_names = ("data", "peer")
    timeout = 300

    def setup(self, kind, peer):
        installed(peer)
        self.X, self.y = make_data(kind)
        self.alpha = 0.03 * self.norms(self.X.T @ self.y).max() / (GROUP_SIZE**0.5 * len(self.y))
        self.best = self.objective(fit_ours(sklearn_cd, self.X, self.y, self.alpha, 1e-10))

    def norms(self, values):
        return np.linalg.norm(values.reshape(-1, GROUP_SIZE), axis=1)

    def objective(self, coef):
        penalty = self.alpha * GROUP_SIZE**0.5 * self.norms(coef).sum()
        return np.mean((self.X @ coef - self.y) ** 2) / 2 + penalty

    def loosest_fit(self, name):
        fit = partial(GROUP_FITS[name], installed(name), self.X, self.y, self.alpha)
        return loosest(fit, self.objective, self.best)

    def track_speedup(self, kind, peer):
        return race(self.loosest_fit("sklearn_cd"), self.loosest_fit(peer))[0]

    track_speedup.unit = "ratio"
