"""Time each solver on four generated problems, and print the table of doc/solvers.rst."""

import warnings
from time import perf_counter

import numpy as np
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.preprocessing import normalize
from threadpoolctl import threadpool_limits

from sklearn_cd import Lasso, LinearSVC, LogisticRegression, Ridge, available_solvers

MAX_EPOCHS = 1000
#: A fit that takes longer than this many seconds is not repeated.
REPEAT_BELOW = 0.2


def dense(n_samples, n_features, correlation):
    rng = np.random.default_rng(0)
    X = np.sqrt(1 - correlation) * rng.normal(size=(n_samples, n_features))
    X += np.sqrt(correlation) * rng.normal(size=(n_samples, 1))
    return X, X[:, :20] @ rng.normal(size=20) + 2 * rng.normal(size=n_samples)


def text_like(n_samples, n_features, n_words):
    rng = np.random.default_rng(0)
    rows = np.repeat(np.arange(n_samples), n_words)
    columns = (n_features * rng.random(len(rows)) ** 3).astype(int)
    X = normalize(sparse.csr_array((np.ones(len(rows)), (rows, columns))))
    return X, X @ rng.normal(size=n_features)


def labelled(X, y):
    return X, y > np.median(y)


def milliseconds(model, X, y):
    times = []
    while len(times) < 3 and sum(times) < REPEAT_BELOW:
        start = perf_counter()
        model.fit(X, y)
        times.append(perf_counter() - start)
    return f"{1000 * min(times):.0f}" if model.converged_ else "—"


def main():
    problems = {
        "Wide lasso": (Lasso(alpha=0.3), dense(200, 1000, 0.1)),
        "Tall logistic": (LogisticRegression(C=0.1), labelled(*dense(5000, 50, 0.1))),
        "Correlated ridge": (Ridge(alpha=10), dense(1000, 200, 0.5)),
        "Sparse SVM": (LinearSVC(), labelled(*text_like(2000, 2000, 20))),
    }
    print("Solver", *problems, sep=", ")
    for solver in available_solvers(Lasso()):
        options = {"solver": solver, "tol": 1e-6, "max_iter": MAX_EPOCHS, "random_state": 0}
        row = [
            milliseconds(clone(model).set_params(**options), *data)
            for model, data in problems.values()
        ]
        print(f"``{solver}``", *row, sep=", ", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        main()
