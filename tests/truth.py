"""The linear models' objectives and optima in plain NumPy and SciPy, for small, well-scaled data.

Only an estimator's class name and parameters are read. Nothing is imported from the package.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, special


def make_data(n_samples=100, n_features=5, n_classes=2, seed=0):
    """Return standard normal X, noisy linear targets, and labels drawn from a logistic model."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n_samples, n_features))
    w = np.r_[2.0, -1.0, 0.5, np.zeros(n_features)][:n_features]
    y = X @ w + 0.3 * rng.standard_normal(n_samples)
    scores = np.column_stack([0 * y, *(X @ np.roll(w, k) for k in range(n_classes - 1))])
    return X, y, (scores + rng.gumbel(size=scores.shape)).argmax(axis=1)


# Each loss maps scores (n, K) and y to the samples' losses and their derivatives.


def squared(z, y):
    return 0.5 * (z[:, 0] - y) ** 2, z - y[:, None]


def logistic(z, y):
    return np.logaddexp(0, -y * z[:, 0]), -y[:, None] * special.expit(-y[:, None] * z)


def softmax(z, y):
    onehot = np.eye(z.shape[1])[y]
    return special.logsumexp(z, axis=1) - (onehot * z).sum(axis=1), special.softmax(z, 1) - onehot


def hinge(z, y):
    return np.maximum(1 - y * z[:, 0], 0), None


def squared_hinge(z, y):
    shortfall = np.maximum(1 - y * z[:, 0], 0)
    return shortfall**2, (-2 * y * shortfall)[:, None]


def smoothed_hinge(width):
    def loss(z, y):
        shortfall = np.maximum(1 - y * z[:, 0], 0)
        return special.huber(width, shortfall) / width, (-y * np.minimum(shortfall / width, 1))[
            :, None
        ]

    return loss


def crammer_singer(z, y):
    onehot = np.eye(z.shape[1])[y]
    return (1 - onehot + z).max(axis=1) - (onehot * z).sum(axis=1), None


@dataclass
class Objective:
    """weights @ loss(A @ W) + sum_j l1_j |W_j|_1 + l2_j |W_j|^2 / 2, for lower <= W <= upper.

    The last column of A is `constant`, and the last row of W is held at zero if that is 0.
    """

    A: np.ndarray
    y: np.ndarray
    loss: object
    width: int
    weights: np.ndarray
    l1: np.ndarray
    l2: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    constant: float

    def value(self, W):
        penalty = (self.l1 * np.abs(W) + 0.5 * self.l2 * W**2).sum()
        return self.weights @ self.loss(self.A @ W, self.y)[0] + penalty

    def gradient(self, W):
        """Return the gradient of all but the L1 term."""
        return self.A.T @ (self.weights[:, None] * self.loss(self.A @ W, self.y)[1]) + self.l2 * W

    def violation(self, W):
        """Return the length of a proximal gradient step, which is 0 only at the optimum."""
        moved = W - self.gradient(W)
        shrunk = np.sign(moved) * np.maximum(np.abs(moved) - self.l1, 0)
        return np.abs(np.clip(shrunk, self.lower, self.upper) - W).max()

    def minimiser(self):
        """Minimise over the positive and negative parts of W, in which the L1 term is linear."""
        shape = (self.A.shape[1], self.width)
        l1, l2, lower, upper = (
            np.broadcast_to(part, shape).ravel()
            for part in (self.l1, self.l2, self.lower, self.upper)
        )
        low, high = np.maximum(np.r_[lower, -upper], 0), np.maximum(np.r_[upper, -lower], 0)
        search = self._with_slacks if self.loss in (hinge, crammer_singer) else self._smooth
        parts = search(np.r_[l1, l1], l2, low, high)
        return np.subtract(*parts.reshape(2, *shape))

    def _smooth(self, l1, l2, low, high):
        def value_and_gradient(parts):
            W = np.subtract(*parts.reshape(2, -1, self.width))
            gradient = self.gradient(W).ravel()
            value = self.value(W) - (self.l1 * np.abs(W)).sum() + l1 @ parts
            return value, np.r_[gradient, -gradient] + l1

        options = {"ftol": 0, "gtol": 1e-13, "maxiter": 20_000, "maxfun": 50_000, "maxcor": 30}
        how = {"method": "L-BFGS-B", "bounds": optimize.Bounds(low, high), "options": options}
        parts = low
        for _ in range(2):  # a line search can stall far from the optimum; a fresh start goes on
            parts = optimize.minimize(value_and_gradient, parts, jac=True, **how).x
        return parts

    def _with_slacks(self, l1, l2, low, high):
        """Solve the quadratic programme that has a slack variable for each sample's loss."""
        n, size = len(self.y), len(low)
        if self.loss is hinge:
            samples, margins = np.arange(n), self.y[:, None] * self.A
        else:
            onehot = np.eye(self.width)
            samples, rivals = np.nonzero(1 - onehot[self.y])
            contrasts = onehot[self.y[samples]] - onehot[rivals]
            margins = np.einsum("ij,ik->ijk", self.A[samples], contrasts).reshape(len(samples), -1)
        rows = np.hstack([margins, -margins, np.eye(n)[samples]])
        linear = np.r_[l1, self.weights]

        def value_and_gradient(x):
            w = np.subtract(*x[:size].reshape(2, -1))
            return linear @ x + 0.5 * l2 @ w**2, linear + np.r_[l2 * w, -l2 * w, np.zeros(n)]

        return optimize.minimize(
            value_and_gradient,
            np.r_[low, np.ones(n)],
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(np.r_[low, np.zeros(n)], np.r_[high, np.full(n, np.inf)]),
            constraints={"type": "ineq", "fun": lambda x: rows @ x - 1, "jac": lambda x: rows},
            options={"ftol": 1e-14, "maxiter": 1000},
        ).x[:size]


def objectives_of(estimator, X, y, sample_weight=None):
    """Return the documented objective of each target or one-vs-rest problem."""
    X = np.asarray(X.toarray() if sparse.issparse(X) else X, np.float64)
    s = np.ones(len(X)) if sample_weight is None else np.asarray(sample_weight, np.float64)
    name, params = type(estimator).__name__, estimator.get_params()
    terms = {"Ridge": _ridge, "Lasso": _elastic_net, "ElasticNet": _elastic_net, "LinearSVC": _svm}
    is_penalised = name == "LinearSVC" or params.get("solver") == "liblinear"
    constant = params["fit_intercept"] * (params["intercept_scaling"] if is_penalised else 1.0)
    factors, lower, upper = _feature_terms(params, X.shape[1], is_penalised)
    A = np.column_stack([X, np.full(len(X), constant)])
    return [
        Objective(A, y, loss, width, weights, l1 * factors, l2 * factors, lower, upper, constant)
        for y, loss, width, weights, l1, l2 in terms.get(name, _logistic)(
            name, params, np.asarray(y), s
        )
    ]


def _feature_terms(params, n_features, is_intercept_penalised):
    factors, lower, upper = (np.full(n_features + 1, value) for value in (1.0, -np.inf, np.inf))
    factors[-1] = is_intercept_penalised
    if params.get("penalty_weights") is not None:
        factors[:-1] = params["penalty_weights"]
    if params.get("bounds") is not None:
        lower[:-1], upper[:-1] = params["bounds"]
    if params.get("positive"):
        lower[:-1] = np.maximum(lower[:-1], 0)
    dropped = np.isinf(factors)
    dropped[-1] = not params["fit_intercept"]
    factors[dropped] = lower[dropped] = upper[dropped] = 0
    return factors[:, None], lower[:, None], upper[:, None]


def _ridge(name, params, y, s):
    targets = y.reshape(len(y), -1).T.astype(np.float64)
    for target, alpha in zip(targets, np.resize(params["alpha"], len(targets)), strict=True):
        yield target, squared, 1, 2 * s, 0, 2 * alpha


def _elastic_net(name, params, y, s):
    alpha, ratio = params["alpha"], params.get("l1_ratio", 1)
    for target in y.reshape(len(y), -1).T.astype(np.float64):
        yield target, squared, 1, s / s.sum(), alpha * ratio, alpha * (1 - ratio)


def _classes(params, y, s):
    """Return the codes of the labels, and each sample's class weight."""
    classes, codes = np.unique(y, return_inverse=True)
    if params["class_weight"] == "balanced":
        return codes, (s.sum() / (len(classes) * np.bincount(codes, s)))[codes]
    return codes, np.array([(params["class_weight"] or {}).get(c, 1.0) for c in classes])[codes]


def _logistic(name, params, y, s):
    codes, factors = _classes(params, y, s)
    s, penalty = s * factors, params.get("penalty", "l1")
    ratio = {"l1": 1, "l2": 0}.get(penalty, params.get("l1_ratio") or 0)
    strength = 0 if penalty is None else 1 / (params["C"] * s.sum())
    loss = (2.0 * codes - 1, logistic, 1) if codes.max() == 1 else (codes, softmax, codes.max() + 1)
    yield *loss, s / s.sum(), strength * ratio, strength * (1 - ratio)


def _svm(name, params, y, s):
    codes, factors = _classes(params, y, s)
    s, n_classes = params["C"] * s, codes.max() + 1
    if params["multi_class"] == "crammer_singer":
        # With two classes the rows are -w / 2 and w / 2, for the w that is reported.
        if n_classes == 2:
            yield 2.0 * codes - 1, hinge, 1, s * factors, 0, 0.5
        else:
            yield codes, crammer_singer, n_classes, s * factors, 0, 1
        return
    ratio = {"l1": 1, "l2": 0}.get(params["penalty"], params.get("l1_ratio"))
    losses = {"hinge": hinge, "squared_hinge": squared_hinge}
    loss = losses.get(params["loss"]) or smoothed_hinge(params["smoothing"])
    for k in [1] if n_classes == 2 else range(n_classes):
        weights = s * np.where((codes == k) | (n_classes == 2), factors, 1)
        yield np.where(codes == k, 1.0, -1.0), loss, 1, weights, ratio, 1 - ratio


def _at_fit(method, estimator, *data):
    objectives = objectives_of(estimator, *data)
    coef = np.atleast_2d(estimator.coef_).astype(np.float64)
    intercept = np.resize(estimator.intercept_, len(coef)).astype(np.float64)
    parts = np.hsplit(
        np.vstack([coef.T, intercept / (objectives[0].constant or 1)]), len(objectives)
    )
    return np.array([method(each, W) for each, W in zip(objectives, parts, strict=True)])


def objective(estimator, X, y, sample_weight=None):
    """Return each problem's objective at a fitted estimator's coefficients."""
    return _at_fit(Objective.value, estimator, X, y, sample_weight)


def violation(estimator, X, y, sample_weight=None):
    """Return how far a fit with a smooth loss is from the optimality conditions."""
    return _at_fit(Objective.violation, estimator, X, y, sample_weight).max()


class Optimum(NamedTuple):
    #: A row for each target or class.
    coef: np.ndarray
    intercept: np.ndarray
    #: One for each problem. Each is attained, so it is never below the true optimum.
    objective: np.ndarray


def optimum(estimator, X, y, sample_weight=None):
    """Return the optimum for an estimator's parameters. It need not be fitted."""
    objectives = objectives_of(estimator, X, y, sample_weight)
    parts = [each.minimiser() for each in objectives]
    values = [each.value(W) for each, W in zip(objectives, parts, strict=True)]
    W = np.hstack(parts)
    return Optimum(W[:-1].T, objectives[0].constant * W[-1], np.array(values))


def assert_certified(estimator, X, y, sample_weight=None, best=None):
    """Assert that a fit reports its true objective, and a gap that covers its true error."""
    best = optimum(estimator, X, y, sample_weight) if best is None else best
    reached = objective(estimator, X, y, sample_weight)
    np.testing.assert_allclose(estimator.objective_, reached, rtol=1e-9)
    assert np.all(reached - best.objective <= estimator.dual_gap_ + 1e-12 * reached)
    if estimator.converged_:
        assert np.all(estimator.dual_gap_ <= (estimator.tol + 1e-9) * reached)
