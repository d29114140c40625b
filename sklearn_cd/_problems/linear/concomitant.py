"""Huber's regression with a concomitant scale, after Owen, "A robust hybrid of lasso and ridge
regression".

The problem is the minimum over scale >= 0 of scale * S + (the loss, smoothed by scale / 2) +
penalty, where the loss is cap * |residual| and S is the total weight. Its dual is that of the
unsmoothed problem, with one more constraint: sum_i u_i^2 / s_i <= 4 S.
"""

from dataclasses import dataclass, replace

import numpy as np

from sklearn_cd._kernels.vectors import inner
from sklearn_cd._problems.base import Certificate
from sklearn_cd._problems.linear.certificate import OBJECTIVE_ROUNDING, tol_scale
from sklearn_cd._problems.linear.evaluation import LossEvaluation
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import PiecewiseQuadraticLoss
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats

MAX_STEPS = 200
#: The best constant is found to this share of the scale, and its objective to the square of that.
CONSTANT_ACCURACY = 1e-5


@dataclass(frozen=True, eq=False)
class ConcomitantProblem(LinearProblem):
    """`objective` is that at the best scale. Solvers get the problems of `at_scale`."""

    loss: PiecewiseQuadraticLoss

    @cached_property
    def total_weight(self) -> float:
        return float(self.loss.weights.sum())

    @property
    def edge(self) -> float:
        """The residual, in scales, at which the parabola gives way to a line."""
        return self.loss.cap / 2

    def at_scale(self, scale: float) -> LinearProblem:
        """Return the problem in the coefficients alone, without its constant scale * S."""
        plain = LinearProblem(self.design, self.loss, self.penalty, self.squares, self.cache)
        return plain.smoothed_around(None, scale / 2) if scale else plain

    def residuals(self, coef: Floats) -> Floats:
        return self.loss.targets - self.design.matvec(coef)[:, 0]

    def best_scale(self, residuals: Floats) -> float:
        """Solve sum_i s_i min(r_i^2, edge^2 v) = S v for the variance v.

        The left side is concave and piecewise linear, so Newton steps from above end at the root.
        """
        weights, total, squares = self.loss.weights, self.total_weight, np.square(residuals)
        terms = weights * squares
        variance, limit = terms.sum() / total, self.edge * self.edge
        for _ in range(MAX_STEPS):
            is_inlier = (squares <= limit * variance).astype(np.float64)
            slope = total - limit * inner(weights, 1 - is_inlier)
            if not (slope > 0 and (lower := inner(terms, is_inlier) / slope) < variance):
                break
            variance = lower
        return float(np.sqrt(variance))

    def loss_at(self, residuals: Floats, scale: float) -> float:
        sizes = np.abs(residuals)
        slopes = np.minimum(sizes, self.edge * scale) / scale if scale else self.edge
        terms = slopes * (2 * sizes - scale * slopes)
        return scale * self.total_weight + inner(self.loss.weights, terms)

    def objective(self, point: LossEvaluation) -> float:
        residuals = self.loss.targets - point.scores[:, 0]
        return self.loss_at(residuals, self.best_scale(residuals)) + self.penalty.value(point.coef)

    def _best_constant(self, l1: float, l2: float) -> Floats:
        """Huber's iteration for location and scale, from the median. The intercept is free."""
        targets, shares = self.loss.targets, self.loss.weights / self.total_weight
        constant = self.loss.best_constant()
        scale = self.best_scale(targets - constant)
        for _ in range(MAX_STEPS):
            clipped = np.clip(targets - constant, -self.edge * scale, self.edge * scale)
            step, scale = inner(shares, clipped), inner(shares, np.square(clipped)) ** 0.5
            constant += step
            if abs(step) <= CONSTANT_ACCURACY * scale:
                break
        return constant

    def certify(self, found: Certificate, scale: float, objective: float) -> Certificate:
        """Turn a certificate of `at_scale(scale)` into one of this problem, with this objective.

        The dual objective is concave, and not negative at zero. So scaling the dual point into
        the constraint leaves at least that share of it.
        """
        floor, dual = 0.0, found.dual
        if dual is not None and found.gap < found.objective:
            used = inner(dual[:, 0] / self.loss.weights, dual[:, 0]) / 4
            share = max(used / self.total_weight, 1.0) ** -0.5
            floor, dual = share * (found.objective - found.gap + scale * used), share * dual
        return replace(
            found,
            objective=objective,
            gap=max(objective - floor, 0.0),
            scale=tol_scale(self, objective),
            rounding=found.rounding + OBJECTIVE_ROUNDING * objective,
            dual=dual,
        )
