"""Each model with generated data of any size, and one solver of each scheme."""

import tracemalloc
import warnings

import numpy as np
from scipy import sparse
from sklearn.base import is_regressor
from sklearn.exceptions import ConvergenceWarning

import sklearn_cd as cd

SCHEMES = [
    "auto",
    "cyclic",
    "greedy",
    "hybrid",
    "accelerated-random",
    "block-newton",
    "pcdm",
    "sdca",
    "sdna",
    "spdc",
    "svrg",
    "fista",
]
MODELS = {
    "ridge": lambda: cd.Ridge(),
    "lasso": lambda: cd.Lasso(alpha=0.01),
    "elastic-net": lambda: cd.ElasticNet(alpha=0.01),
    "group-lasso": lambda: cd.GroupLasso(np.arange(N_FEATURES) // 5, alpha=0.01),
    "logistic": lambda: cd.LogisticRegression(),
    "multinomial": lambda: cd.LogisticRegression(),
    "l1-logistic": lambda: cd.L1LogisticRegression(),
    "group-logistic": lambda: cd.GroupLogisticRegression(np.arange(N_FEATURES) // 5),
    "svm": lambda: cd.LinearSVC(),
    "propagation": lambda: cd.LabelPropagation("precomputed"),
    "spreading": lambda: cd.LabelSpreading("precomputed"),
}
N_FEATURES = 100


def make_matrix(n_rows, n_columns, per_row):
    """Return a sparse matrix with about `per_row` positive entries in each row."""
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(n_rows), per_row)
    entries = rng.random(len(rows)), (rows, rng.integers(n_columns, size=len(rows)))
    return sparse.csr_array(entries, shape=(n_rows, n_columns))


def make_workload(name, solver, n_rows, per_row=None, n_features=N_FEATURES, **parameters):
    """Return an estimator, X and y. X is dense without `per_row`; a graph is always sparse."""
    model = MODELS[name]().set_params(solver=solver, random_state=0, **parameters)
    if solver not in cd.available_solvers(model):
        raise NotImplementedError("asv skips a solver that does not fit the model")
    rng = np.random.default_rng(1)
    if hasattr(model, "kernel"):
        edges = make_matrix(n_rows, n_rows, per_row or 5)
        return model, edges + edges.T, np.where(np.arange(n_rows) % 5, -1, np.arange(n_rows) % 2)
    shape = n_rows, n_features
    X = make_matrix(*shape, per_row) if per_row else rng.normal(size=shape)
    y = X @ rng.normal(size=n_features)
    y += y.std() * rng.normal(size=n_rows)
    cuts = np.quantile(y, [1 / 3, 2 / 3] if name == "multinomial" else [0.5])
    return model, X, y if is_regressor(model) else np.digitize(y, cuts)


def fit_quietly(model, X, y):
    """Fit a model whose `max_iter` may cut it short."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return model.fit(X, y)


def peak_bytes(model, X, y):
    """Return the most that a fit holds at once. The process's peak would be mostly imports."""
    tracemalloc.start()
    try:
        fit_quietly(model, X, y)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
