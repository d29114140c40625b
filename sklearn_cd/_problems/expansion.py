"""The data term of a linear model, loss(A @ coef), and its derivatives at a point.

Every vector with an entry for each sample stays inside these classes, so the solvers that are
built on them do not care where the samples live.
"""

from functools import cached_property

import numpy as np

from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.kernels import inner
from sklearn_cd._matrix.linalg import EPS
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Floats, Indices

MAX_INTERCEPT_STEPS = 4


class Expansion:
    """loss(A @ coef) to second order around `coef`, whose scores are given."""

    def __init__(self, design: Design, loss: Loss, coef: Floats, scores: Floats) -> None:
        self.design, self.loss, self.coef, self.scores = design, loss, coef, scores
        self.value, self.derivative, self.curvature = loss.expand(scores)

    @cached_property
    def gradient(self) -> Floats:
        return self.design.rmatvec(self.derivative)

    @cached_property
    def dual(self) -> "DualPoint":
        """The dual point that goes with these scores."""
        return DualPoint(self, self.derivative, self.gradient)

    @cached_property
    def mean_curvature(self) -> Floats:
        """Each sample's curvature, averaged over the classes."""
        return self.curvature[:, 0] if self.loss.width == 1 else self.curvature.mean(axis=1)

    @cached_property
    def curved_share(self) -> float:
        """The share of the samples that add to the Hessian."""
        return np.count_nonzero(self.mean_curvature > 0) / self.design.n_rows

    def sketched_gram(self, n_rows: int, leverages: Floats, rough: bool = True) -> Floats:
        """Estimate A.T @ diag(h) @ A, for the mean curvature h, from about `n_rows` rows."""
        weights = self.mean_curvature
        if self.curved_share * len(weights) > n_rows:
            # Rows above the threshold are all kept; lighter ones stand in for each other.
            importance = weights * leverages
            threshold = importance.sum() / n_rows
            for _ in range(4):
                threshold = np.minimum(importance, threshold).sum() / n_rows
            chances = np.clip(importance / (threshold or 1.0), 1e-300, 1)
            weights = np.where(_fixed_draws(len(weights)) < chances, weights / chances, 0)
        return self.design.gram(weights, rough)

    def hessian(self) -> Floats:
        """Return the Hessian with respect to the flattened coefficients."""
        size, width = self.coef.shape
        if width == 1:
            return self.design.gram(self.mean_curvature)
        blocks = np.zeros((size, width, size, width))
        for k, other, weights in self.loss.pair_curvatures(self.derivative):
            gram = self.design.gram(weights)
            blocks[:, k, :, other] = blocks[:, other, :, k] = -gram
            blocks[:, k, :, k] += gram
            blocks[:, other, :, other] += gram
        return blocks.reshape(size * width, size * width)

    def hessian_product(self, direction: Floats) -> Floats:
        if self.loss.width == 1:
            return self.design.normal_product(self.mean_curvature, direction)
        return self.design.rmatvec(self.derivative_change(direction))

    def hessian_moments(self) -> tuple[Floats, Floats]:
        """Return h @ A and h @ A**2, where h is the mean curvature."""
        return self.design.moments(self.mean_curvature)

    def derivative_change(self, direction: Floats) -> Floats:
        """Return how a step in `direction` changes the derivative, to first order."""
        change = self.design.matvec(direction)
        return self.loss.curvature_product(self.derivative, self.curvature, change)

    def with_best_intercept(self) -> "Expansion":
        """Return the point with its one free intercept solved for, without reading A.

        The derivative is then a feasible dual point, which saves the certificate a pass.
        """
        point, constant = self, self.design.constant
        for _ in range(MAX_INTERCEPT_STEPS):
            slope, curvature = point.derivative.sum(), point.curvature.sum()
            if not 4 * EPS * np.abs(point.derivative).sum() < abs(slope) < curvature:
                break
            coef = point.coef.copy()
            coef[-1] -= slope / curvature / constant
            point = Expansion(self.design, self.loss, coef, point.scores - slope / curvature)
        return point

    def towards(self, target: Floats) -> "Ray":
        return Ray(self, target)

    def dual_after(self, direction: Floats, end: "Expansion") -> "DualPoint":
        """Return the dual point that the quadratic model expects a step to `end` to reach."""
        return DualPoint(end, self.derivative + self.derivative_change(direction))

    def dual_for(self, point: "Expansion", values: Floats | None) -> "DualPoint":
        """Return these values, or else this derivative, as a dual point for another loss."""
        if values is None or values is self.derivative:
            return DualPoint(point, self.derivative, self.gradient)
        return DualPoint(point, values)

    def under(self, loss: Loss) -> "Expansion":
        """Return the expansion of another loss at the same point."""
        return Expansion(self.design, loss, self.coef, self.scores)

    def on(self, design: Design, coef: Floats, gradient: Floats | None = None) -> "Expansion":
        """Return the same scores as a function of more or fewer columns."""
        moved = Expansion.__new__(Expansion)
        moved.design, moved.loss, moved.coef, moved.scores = design, self.loss, coef, self.scores
        moved.value, moved.derivative, moved.curvature = self.value, self.derivative, self.curvature
        if gradient is not None:
            moved.gradient = gradient
        return moved

    def restricted(self, columns: Indices) -> "Expansion":
        """Return the expansion in these columns, the others being held."""
        design = self.design.take_columns(columns)
        known = self.gradient[columns] if "gradient" in vars(self) else None
        return self.on(design, self.coef[columns], known)


def _fixed_draws(count: int) -> Floats:
    """Return uniform numbers that are the same in every fit, so that `auto` needs no seed."""
    return np.random.default_rng(0).uniform(1e-12, 1, count)


class Ray:
    """The points on the way from `start` to `target` and beyond, for one pass over A."""

    def __init__(self, start: Expansion, target: Floats) -> None:
        self._start, self._target = start, target
        self.direction = target - start.coef
        self._change = start.design.matvec(self.direction)

    def at(self, step: float) -> Expansion:
        start = self._start
        if step == 1:  # keeps exact zeros and bounds
            return Expansion(start.design, start.loss, self._target, start.scores + self._change)
        coef = start.coef + step * self.direction
        return Expansion(start.design, start.loss, coef, start.scores + step * self._change)

    def slope(self, point: Expansion) -> float:
        """Return the derivative of the loss along the ray, at one of its points."""
        return inner(point.derivative, self._change)


class DualPoint:
    """A dual variable for each sample, to be held against the scores of `point`."""

    def __init__(self, point: Expansion, values: Floats, gradient: Floats | None = None) -> None:
        self._design, self._loss, self._scores = point.design, point.loss, point.scores
        self.values = values
        if gradient is not None:
            self.gradient = gradient

    @cached_property
    def gradient(self) -> Floats:
        """A.T @ values."""
        return self._design.rmatvec(self.values)

    @cached_property
    def norm(self) -> float:
        """The length of the values, each divided by the root of its weight."""
        squares = np.einsum("ik,ik,i->", self.values, self.values, 1 / self._loss.weights)
        return float(np.sqrt(squares))

    def gradient_in(self, part: Expansion, columns: Indices) -> Floats:
        """Return gradient[columns], reading only `part`, the expansion in those columns."""
        if "gradient" in vars(self):
            return self.gradient[columns]
        return part.design.rmatvec(self.values)

    def after(self, point: Expansion, part: Expansion, direction: Floats) -> "DualPoint":
        """Return the dual point that a step in the columns of `part` would lead to."""
        return DualPoint(point, self.values + part.derivative_change(direction))

    def loss_gap(self, scale: float) -> float:
        return self._loss.fenchel_gap(self._scores, self.values, scale)
