"""Fang, Fang, Yu and Li, "Efficient Greedy Coordinate Descent via Variable Partitioning".

Cells are thousands of updates, or with --time milliseconds, clustering included, until the
objective is within a share of the optimum: the median of three seeds, or one greedy run.
"""

from functools import partial
from itertools import product

import numpy as np
from races import cell, finish, history, load, main, method, row
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import make_blobs, make_classification, make_regression
from sklearn.model_selection import train_test_split
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize

from sklearn_cd import L1LogisticRegression, LabelPropagation, LinearSVC, LogisticRegression, Ridge
from sklearn_cd._problems.losses import SquaredLoss
from sklearn_cd._solvers.coordinate.mips import import_faiss

METHODS = {
    **{name: {"solver": name} for name in ["cyclic", "shuffled", "random"]},
    **{f"hybrid {k}": {"solver": "hybrid", "n_partitions": k} for k in [2, 4, 8, 16]},
    **{
        f"hybrid 8 {name}": {"solver": "hybrid", "partitioner": name}
        for name in ["minibatch-kmeans", "spectral", "random"]
    },
    "hybrid 8 regrouped": {"solver": "hybrid", "solver_options": {"repartition_every": 1}},
    **{name: {"solver": name} for name in ["greedy", "greedy-mips", "accelerated-random"]},
    "accelerated-hybrid 8": {"solver": "accelerated-hybrid"},
    "accelerated-hybrid 8 random": {"solver": "accelerated-hybrid", "partitioner": "random"},
    "accelerated-greedy": {"solver": "accelerated-greedy"},
}
MOMENTUM_METHODS = ["shuffled", "random", "hybrid 8", "accelerated-random", "accelerated-hybrid 8"]
L1_METHODS = ["random", "hybrid 8", "hybrid 16", "hybrid 8 random", "hybrid 8 regrouped", "greedy"]


def race(estimator, X, y, share=1e-6, greedy_epochs=10, methods=METHODS):
    optimum = clone(estimator).set_params(tol=1e-10).fit(X, y).objective_
    import_faiss()  # so that no fit is charged for it
    for name in methods:
        is_greedy = "greedy" in name
        if is_greedy and not greedy_epochs:
            continue
        limits = {"tol": share, "max_iter": greedy_epochs if is_greedy else 300}
        records = [
            history(estimator, X, y, random_state=seed, **limits, **METHODS[name])
            for seed in range(1 if is_greedy else 3)
        ]
        row(name, cell([finish(record, optimum * (1 + share)) for record in records]))


def blobs(folder=None):
    """Return 50 x 5000 data whose columns form 8 clusters, and labels."""
    X = make_blobs(5000, 50, centers=8, random_state=0)[0].T
    return np.asfortranarray(X), np.sign(np.random.default_rng(0).standard_normal(50))


def genes(folder):
    if folder is not None:
        return load(folder, "leukemia")
    return make_classification(72, 7129, n_informative=30, n_redundant=2000, random_state=0)


def wide(data, estimator, share, greedy_epochs, folder, methods=METHODS):
    race(estimator, *data(folder), share, greedy_epochs, methods)


def overdetermined(folder):
    X, y = make_regression(2000, 200, effective_rank=40, noise=1.0, random_state=0)
    race(Ridge(alpha=0.0, fit_intercept=False), X, y, greedy_epochs=100)


def documents(folder):
    if folder is not None:
        X, y = load(folder, "news20_tfidf")
        return X, y <= 10
    rng = np.random.default_rng(0)
    words = (20_000 * rng.random(8000 * 60) ** 3).astype(np.int32)
    X = sparse.csr_matrix((np.ones(len(words)), words, 60 * np.arange(8001)), (8000, 20_000))
    X.sum_duplicates()
    return normalize(X), X @ rng.standard_normal(20_000) > 0


def svm(folder):
    """Race without the greedy solvers, as the paper does, and print early test accuracies."""
    X, X_test, y, y_test = train_test_split(*documents(folder), random_state=0)
    estimator = LinearSVC(loss="hinge", fit_intercept=False, random_state=0)
    race(estimator, X, y, share=1e-4, greedy_epochs=0)
    for name in ["random", "hybrid 8", "hybrid 8 random"]:
        cells = []
        for epochs in [1, 2, 4, 8]:
            model = estimator.set_params(max_iter=epochs, **METHODS[name]).fit(X, y)
            cells.append(f"{model.score(X_test, y_test):.3f}")
        row(f"accuracy of {name} after 1 2 4 8 epochs", *cells)


def graph(folder):
    X, y = (
        make_classification(10_000, 10, random_state=0)
        if folder is None
        else load(folder, "ijcnn1")
    )
    weights = kneighbors_graph(X.toarray() if sparse.issparse(X) else X, 5)
    labels = np.where(np.random.default_rng(0).random(len(y)) < 0.8, y > 0, -1)
    estimator = LabelPropagation(kernel="precomputed", symmetrize=True)
    race(estimator, weights, labels, greedy_epochs=3)


def bounds(folder):
    """Print the largest share of each bound that is reached, on least squares with 3 blocks.

    The columns have length 1, so that every L_j is L_max and the scores are the paper's.
    """
    X, labels = make_blobs(12, 30, centers=3, cluster_std=3.0, random_state=0)
    X, y = normalize(X).T, np.random.default_rng(0).standard_normal(30)
    best, hessian, loss = np.linalg.lstsq(X, y, rcond=None)[0], X.T @ X, SquaredLoss(y, np.ones(30))
    signs, sizes = np.array(list(product([-1, 1], repeat=12))), np.bincount(labels)
    mu_1 = 1 / np.max(np.sum(signs @ np.linalg.inv(hessian) * signs, axis=1))
    mu_2, t = np.linalg.eigvalsh(hessian)[0], 2 ** np.arange(11)

    def error(x):
        return (x - best) @ hessian @ (x - best) / 2

    def paths(name, start, steps, n_seeds):
        for seed in range(n_seeds):
            options = {"restart": False}
            found = method(name, X, loss, 0.0, start[:, None], labels, seed=seed, options=options)
            yield [found.scheme.run(k) or np.array(found.form.coordinates.x) for k in steps]

    def mean_errors(*arguments):
        return np.mean([list(map(error, path)) for path in paths(*arguments)], axis=0)

    def share_of_the_fall(x):
        squares = (hessian @ (x - best)) ** 2
        by_block = np.max(np.bincount(labels, squares) / sizes)
        rate = by_block * max(mu_2 / squares.sum(), mu_1 / squares.max())
        return rate * error(x) / (error(x) - mean_errors("hybrid", x, [1], 200)[0])

    zero = np.zeros(12)
    row("6.5", f"{max(map(share_of_the_fall, next(paths('hybrid', zero, t[:9], 1)))):.2g}")
    # The first level set has D^2 = 2 error / mu_1, and rho is 1 / the largest block's size.
    bound = 4 * error(zero) / mu_1 * sizes.max() / t
    row("6.6", f"{np.max(mean_errors('hybrid', zero, t, 50) / bound):.2g}")
    bound = 2 * 12**2 * (best @ best) / (t + 1) ** 2
    row("6.11", f"{np.max(mean_errors('accelerated-hybrid', zero, t, 50) / bound):.2g}")


PARTS = {
    "bounds": bounds,
    "blobs-ridge": partial(wide, blobs, Ridge(alpha=1e4), 1e-6, 10),
    "blobs-logistic": partial(wide, blobs, LogisticRegression(C=1e-3), 1e-4, 5),
    "blobs-l1": partial(wide, blobs, L1LogisticRegression(), 1e-4, 3, methods=L1_METHODS),
    "genes-ridge": partial(wide, genes, Ridge(alpha=1e3), 1e-6, 5),
    "genes-default-ridge": partial(wide, genes, Ridge(), 1e-6, 0, methods=MOMENTUM_METHODS),
    "genes-logistic": partial(wide, genes, LogisticRegression(C=1e-2), 1e-4, 3),
    "genes-l1": partial(wide, genes, L1LogisticRegression(), 1e-4, 2, methods=L1_METHODS),
    "overdetermined": overdetermined,
    "svm": svm,
    "graph": graph,
}

if __name__ == "__main__":
    main(__doc__, PARTS)
