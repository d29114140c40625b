"""The fixed points of the graph models in plain NumPy, and graphs to try them on."""

import numpy as np
from scipy import sparse
from sklearn.datasets import make_blobs
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import kneighbors_graph


def true_distributions(weights, y, alpha=None):
    """Propagation, or spreading if `alpha` is given, by elimination in extended precision."""
    W = np.array(weights.toarray() if sparse.issparse(weights) else weights, np.longdouble)
    np.fill_diagonal(W, 0)
    Y = (y[:, None] == np.unique(y[y >= 0])).astype(np.longdouble)
    reached = y >= 0
    while (more := reached | (W[:, reached] > 0).any(axis=1)).sum() > reached.sum():
        reached = more
    if alpha is None:
        free = reached & (y < 0)
        Y[free] = _absorbed(W[free][:, free], W[free] @ Y)
    else:
        roots = np.sqrt(np.where(W.any(axis=0), W.sum(axis=0), 1))
        Y = _solved(np.eye(len(y)) - alpha * W / roots / roots[:, None], Y)
    Y[~reached] = 1
    return (Y / Y.sum(axis=1, keepdims=True)).astype(float)


def _absorbed(W, B):
    """Remove the nodes one by one, passing their edges on to those that point at them."""
    for k in range(len(W)):
        total = W[k, k + 1 :].sum() + B[k].sum()
        W[k, k + 1 :] /= total
        B[k] /= total
        W[k + 1 :, k + 1 :] += np.outer(W[k + 1 :, k], W[k, k + 1 :])
        B[k + 1 :] += np.outer(W[k + 1 :, k], B[k])
    for k in reversed(range(len(W))):
        B[k] += W[k, k + 1 :] @ B[k + 1 :]
    return B


def _solved(A, B):
    for k in range(len(A)):
        factors = A[k + 1 :, k] / A[k, k]
        A[k + 1 :, k:] -= np.outer(factors, A[k, k:])
        B[k + 1 :] -= np.outer(factors, B[k])
    for k in reversed(range(len(A))):
        B[k] = (B[k] - A[k, k + 1 :] @ B[k + 1 :]) / A[k, k]
    return B


def partly_labelled(n_samples, n_classes=3, share=0.2, seed=0):
    X, y = make_blobs(n_samples, centers=n_classes, center_box=(-2, 2), random_state=seed)
    hidden = np.random.default_rng(seed).random(n_samples) > share
    hidden[np.unique(y, return_index=True)[1]] = False
    return X, np.where(hidden, -1, y)


def graph_of(X, kind):
    if kind == "dense":
        return rbf_kernel(X, gamma=1.0)
    if kind == "dense directed":
        return rbf_kernel(X, gamma=1.0) * np.random.default_rng(0).uniform(0.2, 1, (len(X),) * 2)
    W = kneighbors_graph(X, 8, include_self=True)
    return W if kind == "sparse directed" else W.maximum(W.T)


KINDS = ["dense", "dense directed", "sparse", "sparse directed"]
