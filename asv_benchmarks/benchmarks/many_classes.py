"""``LogisticRegression()`` on embeddings, up to 200,000 x 512 float32 with 1,000 classes."""

from time import perf_counter

import numpy as np
from sklearn import linear_model

from sklearn_cd import LogisticRegression

from .workloads import fit_quietly, peak_bytes

N_FEATURES, N_LATENT = 512, 64


def embeddings(n_rows, n_classes):
    """Correlated, non-negative features of overlapping classes, as from a network's last layer."""
    rng = np.random.default_rng(0)
    y = rng.permutation(n_rows) % n_classes
    latent = rng.standard_normal((n_classes, N_LATENT), np.float32)[y]
    latent += 1.5 * rng.standard_normal(latent.shape, np.float32)
    X = np.maximum(latent @ rng.standard_normal((N_LATENT, N_FEATURES), np.float32), 0)
    return X / np.linalg.norm(X, axis=1, keepdims=True), y


def seconds(model, X, y):
    start = perf_counter()
    fit_quietly(model, X, y)
    return perf_counter() - start


class ManyClasses:
    """The same arguments in both libraries. The largest case needs some 20 GB of memory."""

    params = ([(20_000, 10), (20_000, 100), (200_000, 100), (200_000, 1000)],)
    param_names = ("rows and classes",)
    unit = "ratio"
    timeout = 3600

    def setup(self, shape):
        self.X, self.y = embeddings(*shape)

    def track_speed_up(self, shape):
        theirs = seconds(linear_model.LogisticRegression(), self.X, self.y)
        return theirs / seconds(LogisticRegression(), self.X, self.y)

    def track_memory_over_data_and_scores(self, shape):
        needed = self.X.nbytes + 8 * shape[0] * shape[1]
        return peak_bytes(LogisticRegression(), self.X, self.y) / needed


class TenfoldClassifier:
    """The time with ten times the rows or classes, over the time before: 10 or less is right."""

    params = (["rows", "classes"],)
    param_names = ("more",)
    unit = "ratio"
    timeout = 600

    def track_time(self, more):
        large = (100_000, 50) if more == "rows" else (10_000, 500)
        before, after = (
            seconds(LogisticRegression(), *embeddings(*s)) for s in [(10_000, 50), large]
        )
        return after / before
