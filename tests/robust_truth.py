"""The objectives of the robust regressors in plain NumPy, and their optima from SciPy."""

import numpy as np
from scipy import optimize, sparse


def objective(model, X, y, weights=None):
    s = np.ones(len(y)) if weights is None else weights
    v = 1.0 if model.penalty_weights is None else np.asarray(model.penalty_weights)
    w, r = model.coef_, y - X @ model.coef_ - model.intercept_
    if hasattr(model, "quantile"):
        pinball = np.maximum(model.quantile * r, (model.quantile - 1) * r)
        return s @ pinball / s.sum() + model.alpha * np.sum(v * abs(w))
    if hasattr(model, "C"):
        loss = np.maximum(abs(r) - model.epsilon, 0) ** (2 if "squared" in model.loss else 1)
        squares = np.sum(v * w**2) + np.sum(model.intercept_ / model.intercept_scaling) ** 2
        return model.C * s @ loss + squares / 2
    return _huber(r, model.scale_, model.epsilon, s) + model.alpha * np.sum(v * w**2)


def _huber(r, scale, edge, s):
    z = abs(r) / scale
    return scale * s @ (1 + np.where(z < edge, z**2, 2 * edge * z - edge**2))


def optimum(model, X, y, weights=None):
    """Return the least objective that SciPy finds for the model's parameters."""
    s, p = np.ones(len(y)) if weights is None else weights, X.shape[1]
    v = np.ones(p) if model.penalty_weights is None else np.asarray(model.penalty_weights, float)
    lower, upper = (np.full(p, side, float) for side in model.bounds or (-np.inf, np.inf))
    if model.fit_intercept:
        is_svr = hasattr(model, "C")
        X = np.column_stack([X, np.full(len(y), model.intercept_scaling if is_svr else 1.0)])
        v, lower, upper = np.append(v, is_svr), np.append(lower, -np.inf), np.append(upper, np.inf)
    if hasattr(model, "quantile"):
        return _quantile_optimum(model, X, y, s, v, lower, upper)
    return (_svr_optimum if hasattr(model, "C") else _huber_optimum)(
        model, X, y, s, v, lower, upper
    )


def _quantile_optimum(model, A, y, s, v, lower, upper):
    q, eye, l1 = model.quantile, sparse.eye(len(y)), model.alpha * s.sum() * v
    limits = [*zip(lower.clip(0), upper.clip(0), strict=True)]
    limits += zip((-upper).clip(0), (-lower).clip(0), strict=True)
    found = optimize.linprog(
        np.concatenate([l1, l1, q * s, (1 - q) * s]),
        A_eq=sparse.hstack([A, -A, eye, -eye]),
        b_eq=y,
        bounds=limits + [(0, np.inf)] * (2 * len(y)),
    )
    return found.fun / s.sum()


def _svr_optimum(model, A, y, s, v, lower, upper):
    """A quadratic program in the coefficients and a slack for each sample."""
    n, p, k = *A.shape, 2 if "squared" in model.loss else 1
    rows = np.block([[A, np.eye(n)], [-A, np.eye(n)]])
    found = optimize.minimize(
        lambda x: v @ x[:p] ** 2 / 2 + model.C * s @ x[p:] ** k,
        np.append(np.zeros(p), abs(y)),
        jac=lambda x: np.append(v * x[:p], model.C * s * k * x[p:] ** (k - 1)),
        bounds=optimize.Bounds(np.append(lower, np.zeros(n)), np.append(upper, np.full(n, np.inf))),
        constraints=optimize.LinearConstraint(rows, np.append(y, -y) - model.epsilon),
        method="SLSQP",
        options={"ftol": 1e-14, "maxiter": 300},
    )
    w = found.x[:p]
    return v @ w**2 / 2 + model.C * s @ np.maximum(abs(y - A @ w) - model.epsilon, 0) ** k


def _huber_optimum(model, A, y, s, v, lower, upper):
    def value_and_gradient(x):
        w, scale, edge = x[:-1], x[-1], model.epsilon
        r = y - A @ w
        z = np.clip(r / scale, -edge, edge)
        gradient = np.append(2 * model.alpha * v * w - 2 * A.T @ (s * z), s @ (1 - z**2))
        return _huber(r, scale, edge, s) + model.alpha * v @ w**2, gradient

    return optimize.minimize(
        value_and_gradient,
        np.append(np.zeros(len(v)), 1.0),
        jac=True,
        bounds=optimize.Bounds(np.append(lower, 1e-12), np.append(upper, np.inf)),
        options={"ftol": 0, "gtol": 1e-12, "maxiter": 2000},
    ).fun


def assert_optimal(model, X, y, weights=None, least=None, rtol=1e-7):
    """Check the fitted model and its certificate against the `least` objective, or SciPy's."""
    least = optimum(model, X, y, weights) if least is None else least
    found = objective(model, X, y, weights)
    assert model.converged_
    assert abs(model.objective_ - found) <= 1e-7 * found
    assert found <= least * (1 + rtol)
    assert model.objective_ - model.dual_gap_ <= least * (1 + 1e-9)
