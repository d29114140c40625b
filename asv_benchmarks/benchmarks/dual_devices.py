"""What each device for an L2 term on wide data gains: the time without it, over the time with it.

A device that gains under 1.3 on every input should be deleted.
"""

from time import perf_counter
from unittest.mock import patch

import numpy as np
from scipy import sparse
from sklearn.feature_extraction.text import TfidfTransformer
from threadpoolctl import threadpool_limits

from sklearn_cd import LinearSVC, Ridge
from sklearn_cd._problems.formulations.dual import proximal_weights
from sklearn_cd._solvers.auto import solvers
from sklearn_cd._solvers.dual import ascent
from sklearn_cd._solvers.dual.sweeps import DualSweeps
from sklearn_cd._solvers.newton import preconditioners
from sklearn_cd._solvers.outputs import side_by_side


def documents(n_rows=16_000, n_words=60_000, length=100, n_copies=20):
    """Return tf-idf rows and two classes. The first rows recur at the end under the other label."""
    rng = np.random.default_rng(0)
    words = (n_words ** rng.random((n_rows, length))).astype(int)
    words[-n_copies:] = words[:n_copies]
    X = sparse.csr_array((np.ones(words.size), words.ravel(), length * np.arange(n_rows + 1)))
    X.sum_duplicates()
    X = TfidfTransformer(sublinear_tf=True).fit_transform(X)
    scores = X @ rng.standard_normal(X.shape[1])
    y = scores > np.median(scores)
    y[-n_copies:] = ~y[:n_copies]
    return X, y


def topics():
    X = documents()[0]
    return X, (X @ np.random.default_rng(1).standard_normal((X.shape[1], 9))).argmax(axis=1)


def categories(n_rows=50_000, n_fields=20, n_columns=2**18):
    """Return hashed categories with Zipf frequencies, and a noisy target."""
    rng = np.random.default_rng(0)
    codes = (np.geomspace(5, 1e5, n_fields) ** rng.random((n_rows, n_fields))).astype(int)
    columns = rng.integers(n_columns, size=(n_fields, 10**5))[np.arange(n_fields), codes].ravel()
    X = sparse.csr_array((np.ones(columns.size), columns, n_fields * np.arange(n_rows + 1)))
    X.sum_duplicates()
    return X, X @ rng.standard_normal(X.shape[1]) + 3 * rng.standard_normal(n_rows)


def few_rows():
    """Return wide, correlated columns in mixed units."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 1000)) + rng.standard_normal((100, 1))
    return (X + 3) * 10 ** rng.uniform(-1, 1, 1000), X[:, :30].sum(axis=1) > 0


def sweeps_on_one_thread(*args):
    with threadpool_limits(1):
        return DualSweeps(*args)


#: A model, its data, and the replacement that switches the device off.
DEVICES = {
    "block Newton": (LinearSVC(C=100), documents, (ascent, "has_block_newton", lambda _: False)),
    "kernel QP": (LinearSVC(), few_rows, (solvers, "kernel_cost", lambda _: np.inf)),
    "averaged sweeps": (Ridge(), documents, (ascent, "DualSweeps", sweeps_on_one_thread)),
    "classes on threads": (
        LinearSVC(loss="hinge"),
        topics,
        (side_by_side, "thread_count", lambda _: 1),
    ),
    "frequent columns": (
        Ridge(),
        categories,
        (preconditioners, "frequent_block_cost", lambda _: np.inf),
    ),
    "damped intercept": (
        LinearSVC(),
        documents,
        (ascent, "proximal_weights", lambda problem, **_: proximal_weights(problem)),
    ),
}


def seconds(model, X, y):
    times = []
    for _ in range(3):
        start = perf_counter()
        model.fit(X, y)
        times.append(perf_counter() - start)
    return min(times)


class Gain:
    params = (list(DEVICES),)
    param_names = ("device",)
    unit = "ratio"

    def track_gain(self, device):
        model, make, switch = DEVICES[device]
        X, y = make()
        with patch.object(*switch):
            without = seconds(model, X, y)
        return without / seconds(model, X, y)
