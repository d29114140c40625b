"""Data and optimality conditions for the tests of paths."""

import numpy as np

WIDE, TALL, SMALL = (50, 700), (1500, 20), (40, 8)


def make_data(shape, n_classes=0, density=1.0):
    rng = np.random.default_rng(1)
    X = rng.standard_normal(shape) + rng.standard_normal((shape[0], 1))
    X *= rng.random(shape) < density
    y = X[:, :6] @ [2, -2, 1, -1, 0.5, 0.5] + rng.standard_normal(shape[0])
    if n_classes:
        y = np.searchsorted(np.quantile(y, np.arange(1, n_classes) / n_classes), y)
    return X, y


def feature_terms(n_features):
    """Return weights that free and drop features, and bounds of which some exclude zero."""
    weights = np.resize([1, 0.5, 2], n_features)
    weights[[1, 2]] = 0, np.inf
    lower, upper = np.resize([-np.inf, 0, -0.2], n_features), np.full(n_features, np.inf)
    lower[7], upper[0] = 0.1, 0.5
    return {"penalty_weights": weights, "bounds": (lower, upper)}


def violation(coef, gradient, size, l1_ratio, penalty_weights=1.0, bounds=(-np.inf, np.inf)):
    """Return the length of a proximal gradient step, over the penalty's size."""
    weights = np.where(np.isinf(penalty_weights), 1e30, penalty_weights)
    pull, l1 = coef - gradient, size * l1_ratio * weights
    target = (pull - np.clip(pull, -l1, l1)) / (1 + size * (1 - l1_ratio) * weights)
    return np.abs(np.clip(target, *bounds) - coef).max() / size
