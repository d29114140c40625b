"""The comparisons' data sets: read from a folder, or generated in their likeness."""

import gzip
from pathlib import Path

import numpy as np
from scipy import sparse

FASHION = Path("/usr/share/datasets/fashion-mnist")
#: Rows, columns, the share of stored entries, and classes (0 for a regression).
LIKENESSES = {
    "gordon_lung": (180, 12_000, 1, 2),
    "leukemia": (72, 7100, 1, 2),
    "news20_tfidf": (16_000, 60_000, 1.3e-3, 20),
    "fashion": (60_000, 780, 1, 10),
    "kegg_undirected": (64_000, 27, 1, 0),
    "a9a": (32_000, 120, 0.11, 2),
    "w8a": (50_000, 300, 0.04, 2),
    "madelon": (2000, 500, 1, 2),
    "mnist5k": (5000, 780, 1, 10),
    "ijcnn1": (50_000, 8, 1, 2),
    "heart_scale": (270, 13, 1, 2),
    "california_housing": (20_000, 8, 1, 0),
}


def read(folder, name):
    """Read NAME.npz, which holds X and y, or y and the arrays of a CSR matrix."""
    if name == "fashion":
        return _fashion("images-idx3", 16).reshape(-1, 784), _fashion("labels-idx1", 8)
    with np.load(folder / f"{name}.npz") as stored:
        if "X" in stored:
            return np.ascontiguousarray(stored["X"], dtype=float), stored["y"]
        parts = stored["data"].astype(float), stored["indices"], stored["indptr"]
        return sparse.csr_matrix(parts, shape=tuple(stored["shape"])), stored["y"]


def _fashion(name, header):
    with gzip.open(FASHION / f"train-{name}-ubyte.gz") as stream:
        return np.frombuffer(stream.read(), np.uint8, offset=header)


def generate(name):
    """Return data of that set's size: correlated dense columns, or sparse ones of Zipf's law."""
    n_rows, n_columns, density, n_classes = LIKENESSES[name]
    rng = np.random.default_rng(0)
    if density == 1:
        X = rng.standard_normal((n_rows, n_columns))
        X += rng.standard_normal((n_rows, 10)) @ rng.standard_normal((10, n_columns)) / 3
    else:
        count = int(density * n_rows * n_columns)
        places = rng.integers(n_rows, size=count), (n_columns ** rng.random(count)).astype(int)
        X = sparse.csr_matrix((rng.random(count), places), shape=(n_rows, n_columns))
        X = sparse.csr_matrix(X / np.sqrt(density * n_columns))
    shape = n_columns, max(n_classes, 1)
    scores = X @ (rng.standard_normal(shape) * (rng.random(shape) < max(0.1, 5 / n_columns)))
    scores = (scores - scores.mean(axis=0)) / scores.std() + 0.4 * rng.gumbel(size=scores.shape)
    y = scores.argmax(axis=1) if n_classes else scores[:, 0]
    return (64 * X if name in ("fashion", "mnist5k") else X), y
