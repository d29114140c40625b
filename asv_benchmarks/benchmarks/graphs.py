"""Label propagation and spreading on generated graphs."""

import warnings

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from sklearn import semi_supervised
from sklearn.datasets import make_blobs
from sklearn.neighbors import kneighbors_graph

from sklearn_cd import LabelPropagation, LabelSpreading

MODELS = {"propagation": LabelPropagation, "spreading": LabelSpreading}


def points(n_samples, share, n_classes=2):
    X, y = make_blobs(n_samples, 4, centers=n_classes, center_box=(-2, 2), random_state=0)
    return X, np.where(np.random.default_rng(0).random(n_samples) < share, y, -1)


def neighbour_graph(n_samples, share, directed=False):
    X, y = points(n_samples, share)
    W = kneighbors_graph(X, 6)
    return (W if directed else W.maximum(W.T)), y


class SparseGraph:
    params = (list(MODELS), [5_000, 50_000], [0.01, 0.8], [False, True])
    param_names = ("model", "n_samples", "labelled", "directed")

    def setup(self, model, n_samples, labelled, directed):
        self.data = neighbour_graph(n_samples, labelled, directed)

    def time_fit(self, model, *_):
        MODELS[model]("precomputed").fit(*self.data)

    def peakmem_fit(self, model, *_):
        MODELS[model]("precomputed").fit(*self.data)


class BesideSciPy:
    """SciPy's conjugate gradients, run to about the accuracy that the default `tol` gives."""

    params = (["sklearn_cd", "scipy"], [0.01, 0.8])
    param_names = ("library", "labelled")

    def setup(self, library, labelled):
        self.W, self.y = neighbour_graph(50_000, labelled)

    def time_propagation(self, library, labelled):
        W, y = self.W, self.y
        if library == "sklearn_cd":
            LabelPropagation("precomputed").fit(W, y)
            return
        free = y < 0
        degrees = np.ravel(W.sum(axis=1))[free]
        system = sparse.diags(degrees) - W[free][:, free]
        for label in (0, 1):
            cg(system, W[free] @ (y == label), rtol=1e-8, M=sparse.diags(1 / degrees))


class DenseGraph:
    """At the default gamma, propagation needs elimination."""

    params = (list(MODELS), [0.5, 20])
    param_names = ("model", "gamma")

    def setup(self, model, gamma):
        self.data = points(3000, 0.05, n_classes=5)

    def time_fit(self, model, gamma):
        MODELS[model](gamma=gamma).fit(*self.data)

    def peakmem_fit(self, model, gamma):
        MODELS[model](gamma=gamma).fit(*self.data)


class StepCost:
    """Ten times the nodes should leave a step's time about the same; greedy keeps a heap."""

    params = (["cyclic", "random", "greedy", "hybrid", "accelerated-random"], [5_000, 50_000])
    param_names = ("solver", "n_samples")
    unit = "ns"

    def setup(self, solver, n_samples):
        self.data = neighbour_graph(n_samples, 0.01)

    def track_step(self, solver, n_samples):
        model = LabelPropagation("precomputed", solver=solver, max_iter=20, random_state=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            history = model.fit(*self.data).history_
        time, n_updates = history["time"], history["n_updates"]
        return 1e9 * (time[-1] - time[0]) / (n_updates[-1] - n_updates[0])


class FromSamples:
    """Whole fits, kernel included, with the same arguments in both libraries."""

    params = (["sklearn_cd", "sklearn"], ["knn", "rbf"], [4, 12, 256])
    param_names = ("library", "kernel", "n_features")

    def setup(self, library, kernel, n_features):
        X, y = make_blobs(10_000 if kernel == "knn" else 3000, n_features, random_state=0)
        self.data = X, np.where(np.arange(len(y)) % 20, -1, y)

    def time_spreading(self, library, kernel, n_features):
        Model = LabelSpreading if library == "sklearn_cd" else semi_supervised.LabelSpreading
        Model(kernel, gamma=1 / n_features).fit(*self.data)
