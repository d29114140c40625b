"""What each special device of `auto` gains on a case that it serves. Under 1.3, it should go."""

from functools import partial
from time import process_time
from unittest.mock import patch

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

import sklearn_cd as cd
from sklearn_cd._solvers.quadratic.sweeps import MomentumSweeps

from .workloads import fit_quietly, make_matrix, make_workload


def documents(C, n_classes=2, n_copies=10, noise=0.0, shape=(3000, 20_000)):
    """Return an L1 model and rows of words, of which the first recur under other labels."""
    rng = np.random.default_rng(0)
    X = make_matrix(*shape, 60)
    X.indices[:] = shape[1] * (X.indices / shape[1]) ** 4
    X.sum_duplicates()
    scores = X @ rng.standard_normal((shape[1], n_classes))
    y = (scores + noise * rng.standard_normal(scores.shape)).argmax(axis=1)
    rows = np.r_[: shape[0], :n_copies]
    y = np.append(y, (y[:n_copies] + 1) % n_classes)
    return cd.LogisticRegression(C=C, l1_ratio=1), normalize(X[rows]), y


def twin_words():
    """Return documents in which the commonest words have nearly equal twins."""
    model, X, y = documents(100, n_copies=0, shape=(2000, 10_000))
    twins = X[:, :100].copy()
    twins.data *= 1 + 0.01 * np.random.default_rng(0).standard_normal(twins.nnz)
    return model, sparse.hstack([X, twins], format="csr"), y


def separable():
    X = np.random.default_rng(0).standard_normal((200, 10_000))
    shared = np.random.default_rng(1).standard_normal((200, 1))
    return cd.LogisticRegression(C=1e4, l1_ratio=1), X + shared, X[:, :20].sum(axis=1) > 0


def rare_features():
    """Return a tall sparse table, in which rare columns mark a rare class."""
    rng = np.random.default_rng(0)
    X = make_matrix(40_000, 300, 12)
    X.indices[:] = 300 * (X.indices / 300) ** 6
    X.sum_duplicates()
    scores = X @ (np.linspace(0, 8, 300) * rng.standard_normal(300))
    y = scores + rng.logistic(size=len(scores)) > np.quantile(scores, 0.97)
    return cd.LogisticRegression(C=10, l1_ratio=1), X, y


#: For each device: a name under `sklearn_cd._solvers`, the value that switches it off, and a case.
PROXIMAL_DEVICES = {
    "truncated-hessian": (
        "newton.proximal.suits_truncation",
        lambda problem: False,
        partial(documents, 10, n_classes=3),
    ),
    "capped-samples": ("quadratic.truncated.curvature.CAP", 1e200, partial(documents, 1e4)),
    "subspace-correction": (
        "quadratic.descent._Descent._correct_subspace",
        lambda *_: None,
        twin_words,
    ),
    "momentum-sweeps": (
        "quadratic.inner.MomentumSweeps",
        partial(MomentumSweeps, has_momentum=False),
        partial(documents, 1e3),
    ),
    "continuation": ("newton.continuation.MIN_FIRST_LEVEL", np.inf, separable),
    "box": ("newton.proximal._takes_box", lambda problem: False, rare_features),
    "sampled-hessian": (
        "newton.proximal.MAX_SKETCH",
        0,
        partial(make_workload, "l1-logistic", "auto", 40_000, n_features=200),
    ),
}


def least_seconds(model, X, y):
    times = []
    for _ in range(2):
        start = process_time()
        fit_quietly(model, X, y)
        times.append(process_time() - start)
    return min(times)


class ProximalDevices:
    """The time of a fit under an L1 term without a device, over the time with it."""

    params = (list(PROXIMAL_DEVICES),)
    param_names = ("device",)
    unit = "ratio"
    timeout = 180

    def track_gain(self, device):
        name, off, make_case = PROXIMAL_DEVICES[device]
        case = make_case()
        with patch(f"sklearn_cd._solvers.{name}", off):
            without = least_seconds(*case)
        return without / least_seconds(*case)


class DenseZeros:
    """The time of a fit to a dense X that is mostly zeros, over the time with sparse storage."""

    params = ([0.02, 0.12, 0.24], ["ridge", "logistic", "l1-logistic", "svm"])
    param_names = ("nonzeros", "model")
    unit = "ratio"

    def track_gain(self, share, model):
        rng = np.random.default_rng(0)
        X = rng.standard_normal((5000, 100)) @ rng.standard_normal((100, 400)) / 10
        X = np.maximum(X - np.quantile(X, 1 - share), 0)
        y = (X @ rng.standard_normal((400, 6)) + 2 * rng.gumbel(size=(5000, 6))).argmax(axis=1)
        model = {
            "ridge": cd.Ridge(),
            "logistic": cd.LogisticRegression(),
            "l1-logistic": cd.L1LogisticRegression(),
            "svm": cd.LinearSVC(),
        }[model]
        with patch("sklearn_cd._matrix.zeros.LEAST_ENTRIES", np.inf):
            without = least_seconds(model, X, y)
        return without / least_seconds(model, X, y)
