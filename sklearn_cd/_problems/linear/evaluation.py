"""The data term of a linear model, loss(A @ coef), and its derivatives at a point.

Every vector with an entry for each sample stays inside these classes, so the solvers that are
built on them do not care where the samples live.
"""

from operator import iadd
from typing import NamedTuple

import numpy as np

from sklearn_cd._kernels.sampling import sampled_weights
from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.roots import gram_root, stacked_root
from sklearn_cd._matrix.design import Design
from sklearn_cd._matrix.products import EPS
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._problems.linear.row_pass import step_and_expand
from sklearn_cd._problems.losses import Loss
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._runtime.threads import interruptible
from sklearn_cd._typing import Floats, Indices

MAX_INTERCEPT_STEPS = 4
#: A loss takes as long on one score as this many multiply-adds.
LOSS_WORK = 20
#: From this many entries, a dense X is worth reading only once for a step and its gradient.
MIN_FUSED_ENTRIES = 400_000


class RowSums(NamedTuple):
    """Sums over the stored rows of X, from which any design on that X gets its own."""

    X: Floats
    of_derivative: Floats
    of_curvature: Floats


class LossEvaluation:
    """loss(A @ coef) to second order around `coef`, whose scores are given.

    `terms` is what `loss.expand` gives, if that is known.
    """

    def __init__(
        self,
        design: Design,
        loss: Loss,
        coef: Floats,
        scores: Floats,
        terms: tuple[float, Floats, Floats] | None = None,
        row_sums: RowSums | None = None,
    ) -> None:
        self.design, self.loss, self.coef, self.scores = design, loss, coef, scores
        self.value, self.derivative, self.curvature = terms or interruptible(
            LOSS_WORK * scores.size, loss.expand, scores
        )
        rows = row_sums and design.stored_rows()
        self.row_sums = row_sums if row_sums and rows and rows.values is row_sums.X else None

    def release(self, keeps_scores: bool = False) -> None:
        """Free the arrays with a row for each sample. Any that is used is worked out again."""
        for name in ("derivative", "curvature", "dual", *(() if keeps_scores else ("scores",))):
            vars(self).pop(name, None)

    @cached_property
    def scores(self) -> Floats:
        return self.design.matvec(self.coef)

    @cached_property
    def derivative(self) -> Floats:
        return self.loss.expand(self.scores)[1]

    @cached_property
    def curvature(self) -> Floats:
        return self.loss.expand(self.scores)[2]

    @cached_property
    def gradient(self) -> Floats:
        if self.row_sums:
            return self.design.from_stored(self.row_sums.of_derivative)
        return self.design.rmatvec(self.derivative)

    @cached_property
    def dual(self) -> "DualPoint":
        """The dual point that goes with these scores."""
        return DualPoint(self, self.derivative, self.gradient)

    @cached_property
    def mean_curvature(self) -> Floats:
        """Each sample's curvature, averaged over the classes."""
        if self.loss.width == 1:
            return self.curvature[:, 0]
        return self.loss.weights if self.loss.is_quadratic else self.curvature.mean(axis=1)

    @cached_property
    def curved_share(self) -> float:
        """The share of the samples that add to the Hessian."""
        return np.count_nonzero(self.mean_curvature > 0) / self.design.n_rows

    def sketched_gram(self, n_rows: int, leverages: Floats, rough: bool = True) -> Floats:
        """Estimate A.T @ diag(h) @ A, for the mean curvature h, from about `n_rows` rows."""
        weights = self.mean_curvature
        if self.curved_share * len(weights) > n_rows:
            weights = sampled_weights(weights, leverages, n_rows)
        return self.design.gram(weights, rough)

    def hessian(self) -> Floats:
        """Return the Hessian with respect to the flattened coefficients.

        The targets of least squares all have the same one, so it is that of a single column.
        """
        size, width = self.coef.shape
        if width == 1 or self.loss.is_quadratic:
            return self.design.gram(self.mean_curvature)
        if not self.design.n_features:
            return self.design.constant**2 * self.loss.total_curvature(self.derivative)
        blocks = np.zeros((size, width, size, width))
        for k, other, weights in self.loss.pair_curvatures(self.derivative):
            gram = self.design.gram(weights)
            blocks[:, k, :, other] = blocks[:, other, :, k] = -gram
            blocks[:, k, :, k] += gram
            blocks[:, other, :, other] += gram
        return blocks.reshape(size * width, size * width)

    def hessian_root(self) -> Floats:
        """Return B such that B.T @ B is `hessian`, without forming that."""
        if self.loss.width == 1 or self.loss.is_quadratic:
            return gram_root(self.design, self.mean_curvature)
        root, identity = np.zeros((1, self.coef.size)), np.eye(self.loss.width)
        for k, other, weights in self.loss.pair_curvatures(self.derivative):
            pair = np.kron(gram_root(self.design, weights), identity[k] - identity[other])
            root = stacked_root(root, pair)
        return root

    def hessian_product(self, direction: Floats, rounded: QuantizedDesign | None = None) -> Floats:
        """Return the Hessian times `direction`, by way of a rounded design if one is given."""
        A = rounded or self.design
        if self.loss.width == 1:
            return A.normal_product(self.mean_curvature, direction)
        change = A.matvec(direction)
        return A.rmatvec(self.loss.curvature_product(self.derivative, self.curvature, change))

    def hessian_moments(self) -> tuple[Floats, Floats]:
        """Return h @ A and h @ A**2, where h is the mean curvature."""
        return self.design.moments(self.mean_curvature)

    def derivative_change(self, direction: Floats) -> Floats:
        """Return how a step in `direction` changes the derivative, to first order."""
        terms = self.derivative, self.curvature, self.design.matvec(direction)
        return interruptible(LOSS_WORK * terms[0].size, self.loss.curvature_product, *terms)

    def with_best_intercept(self) -> "LossEvaluation":
        """Return the point with its one free intercept solved for, without reading A.

        The derivative is then a feasible dual point, which saves the certificate a pass. Row sums
        save it as well.
        """
        point, constant = self, self.design.constant
        for _ in range(0 if self.row_sums else MAX_INTERCEPT_STEPS):
            slope, curvature = point.derivative.sum(), point.curvature.sum()
            if not 4 * EPS * np.abs(point.derivative).sum() < abs(slope) < curvature:
                break
            coef = point.coef.copy()
            coef[-1] -= slope / curvature / constant
            point = LossEvaluation(self.design, self.loss, coef, point.scores - slope / curvature)
        return point

    def towards(self, target: Floats, rounded: QuantizedDesign | None = None) -> "Ray":
        """With a rounded design the points are approximate, and serve only to choose a step."""
        return Ray(self, target, rounded)

    def dual_after(self, direction: Floats, end: "LossEvaluation") -> "DualPoint":
        """Return the dual point that the quadratic model expects a step to `end` to reach."""
        return DualPoint(
            end, _clipped(end.loss, self.derivative + self.derivative_change(direction))
        )

    def dual_for(self, point: "LossEvaluation", values: Floats | None) -> "DualPoint":
        """Return these values, or else this derivative, as a dual point for another loss."""
        if values is None or values is self.derivative:
            return DualPoint(point, self.derivative, self.gradient)
        return DualPoint(point, values)

    def under(self, loss: Loss) -> "LossEvaluation":
        """Return the expansion of another loss at the same point."""
        return LossEvaluation(self.design, loss, self.coef, self.scores)

    def with_room_of(self, dual: "DualPoint") -> "LossEvaluation":
        """Return this point with, for curvature, each dual variable's distance from its limits.

        Only for a piecewise-quadratic loss. A step that moves no score by over 1 then keeps
        the dual point within them.
        """
        lower, upper = self.loss.conjugate_terms()[2:]
        room = np.minimum(dual.values[:, 0] - lower, upper - dual.values[:, 0])
        terms = self.value, self.derivative, room.clip(0, self.loss.weights)[:, None]
        return LossEvaluation(self.design, self.loss, self.coef, self.scores, terms)

    def on(self, design: Design, coef: Floats, gradient: Floats | None = None) -> "LossEvaluation":
        """Return the same scores as a function of more or fewer columns."""
        terms = self.value, self.derivative, self.curvature
        moved = LossEvaluation(design, self.loss, coef, self.scores, terms, self.row_sums)
        if gradient is not None:
            moved.gradient = gradient
        return moved

    def restricted(self, columns: Indices) -> "LossEvaluation":
        """Return the expansion in these columns, the others being held."""
        design = self.design.take_columns(columns)
        known = self.gradient[columns] if "gradient" in vars(self) else None
        return self.on(design, self.coef[columns], known)


class Ray:
    """The points on the way from `start` to `target` and beyond, for one pass over A."""

    def __init__(
        self, start: LossEvaluation, target: Floats, rounded: QuantizedDesign | None
    ) -> None:
        self._start, self._target = start, target
        self.direction = target - start.coef
        design, self._end = start.design, None
        is_fused = not (design.is_sparse or rounded) and start.loss.width == 1
        if is_fused and design.pass_cost >= MIN_FUSED_ENTRIES and (rows := design.stored_rows()):
            self._change, scores, terms, sums = step_and_expand(
                rows, start.loss, start.scores, *design.to_stored(self.direction)
            )
            row_sums = RowSums(rows.values, *sums)
            self._end = LossEvaluation(design, start.loss, target, scores, terms, row_sums)
        else:
            self._change = (rounded or design).matvec(self.direction)

    def at(self, step: float) -> LossEvaluation:
        start, design = self._start, self._start.design
        if step == 1:  # keeps exact zeros and bounds
            return self._end or LossEvaluation(
                design, start.loss, self._target, start.scores + self._change
            )
        coef = start.coef + step * self.direction
        return LossEvaluation(design, start.loss, coef, start.scores + step * self._change)

    def slope(self, point: LossEvaluation) -> float:
        """Return the derivative of the loss along the ray, at one of its points."""
        return inner(point.derivative, self._change)


class DualPoint:
    """A dual variable for each sample, to be held against the scores of `point`."""

    def __init__(
        self, point: LossEvaluation, values: Floats, gradient: Floats | None = None
    ) -> None:
        self._design, self._loss, self._scores = point.design, point.loss, point.scores
        self.values, self._is_derivative = values, values is point.derivative
        if gradient is not None:
            self.gradient = gradient

    @cached_property
    def gradient(self) -> Floats:
        """A.T @ values."""
        return self._design.rmatvec(self.values)

    @cached_property
    def norm(self) -> float:
        """The length of the values, each divided by the root of its weight."""
        squares = np.einsum("i,ik,ik->", 1 / self._loss.weights, self.values, self.values)
        return float(np.sqrt(squares))

    def term_sizes(self) -> Floats:
        """Return what each column's rounding error in `gradient` is proportional to."""
        return self._design.term_sizes(self.values)

    def gradient_in(self, point: LossEvaluation, columns: Indices) -> Floats:
        """Return gradient[columns], reading only those columns of the point's design."""
        if "gradient" in vars(self):
            return self.gradient[columns]
        return point.design.take_columns(columns).rmatvec(self.values)

    def after(self, point: LossEvaluation, part: LossEvaluation, direction: Floats) -> "DualPoint":
        """Return the dual point that a step in the columns of `part` would lead to."""
        values = _clipped(self._loss, iadd(part.derivative_change(direction), self.values))
        is_linear = not (part.design.n_features or self._loss.is_piecewise_quadratic)
        if not (is_linear and point.row_sums and "gradient" in vars(self)):
            return DualPoint(point, values)
        shift = part.design.constant * direction[0, 0]  # only the intercept moves
        change = shift * self._design.from_stored(point.row_sums.of_curvature)
        return DualPoint(point, values, self.gradient + change)

    def loss_gap(self, scale: float) -> float:
        if scale == 1 and self._is_derivative:
            return 0.0
        work = LOSS_WORK * self.values.size
        return interruptible(work, self._loss.fenchel_gap, self._scores, self.values, scale)


def _clipped(loss: Loss, dual: Floats) -> Floats:
    """A dual variable that rounds to just outside its box can hide much, if its row is huge."""
    if not loss.is_piecewise_quadratic:
        return dual
    lower, upper = loss.conjugate_terms()[2:]
    return np.clip(dual, lower[:, None], upper[:, None])
