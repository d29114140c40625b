"""Generated documents: wide, sparse, and with nearly equal rows."""

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize


def documents(n_samples=800, n_features=3000, length=40, n_copies=10):
    """Return unit rows and three classes. The first rows recur at the end under other labels."""
    rng = np.random.default_rng(0)
    words = (n_features * rng.random((n_samples, length)) ** 2).astype(int)
    words[n_samples - n_copies :] = words[:n_copies]
    starts = length * np.arange(n_samples + 1)
    X = sparse.csr_array((np.ones(words.size), words.ravel(), starts), (n_samples, n_features))
    X.sum_duplicates()
    y = (X @ rng.standard_normal((n_features, 3))).argmax(axis=1)
    y[n_samples - n_copies :] = (y[:n_copies] + 1) % 3
    return normalize(X), y


X, CLASSES = documents()
