"""What runs on a worker: one chunk as an in-memory design, and the questions put to it.

Each question returns a tuple of sums over the chunk's rows, none with an entry for each row.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sklearn_cd._distributed.layout import Layout
from sklearn_cd._distributed.specs import DualSpec, LossSpec, PointRef
from sklearn_cd._kernels.vectors import inner
from sklearn_cd._matrix.design import Design
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.evaluation import DualPoint, LossEvaluation, RowSums
from sklearn_cd._problems.linear.row_pass import step_and_expand
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Floats, Indices


class Shard:
    """A chunk for the length of one task."""

    def __init__(self, layout: Layout, samples: Samples, stored: Mapping[str, Floats]) -> None:
        self._layout, self._stored = layout, stored
        self._samples = layout.among_all(samples)
        self._design = layout.design(samples.X)
        self._evaluations: dict[PointRef, LossEvaluation] = {}

    def _loss(self, spec: LossSpec, rows: Indices | slice | None = None) -> Loss:
        """Return the loss of the chunk, or of some of its rows."""
        samples = self._samples
        if rows is not None:
            samples = self._layout.among_all(samples.labels_of(rows))
        loss = self._layout.spec.family.losses(samples)[spec.index]
        if not spec.smoothing:
            return loss
        if spec.centre is None:
            return loss.smoothed_around(np.zeros((loss.n_samples, 1)), spec.smoothing)
        centre = self._stored[spec.centre.name]
        return loss.smoothed_around(centre if rows is None else centre[rows], spec.smoothing)

    def _at(self, ref: PointRef) -> LossEvaluation:
        if ref not in self._evaluations:
            self._evaluations[ref] = _expand(self._design, self._loss(ref.loss), ref.coef)
        return self._evaluations[ref]

    def dual_values(self, dual: DualSpec) -> Floats:
        values = self._at(dual.origin).derivative
        for ref, direction in dual.steps:
            values = values + self._at(ref).derivative_change(direction)
        return values if dual.scale == 1 else dual.scale * values

    def squares(self, loss: LossSpec) -> tuple[Floats]:
        return (self._design.moments(self._loss(loss).weights)[1],)

    def best_constant(self, loss: LossSpec) -> tuple[list[float]]:
        """Return a list of one, so that the sum over the chunks lists them all."""
        return ([float(self._loss(loss).best_constant()[0])],)

    def at_constants(self, loss: LossSpec, constants: Floats) -> tuple[Floats, Floats]:
        """Return the loss and its slope where all the scores are each of some constants."""
        own, sums = self._loss(loss), np.empty((2, len(constants)))
        for index, constant in enumerate(constants):
            value, derivative, _ = own.expand(np.full((own.n_samples, 1), constant))
            sums[:, index] = value, derivative.sum()
        return sums[0], sums[1]

    def summary(
        self,
        ref: PointRef,
        chi_squared: bool,
        intercepts: bool,
        block: Indices | None,
        spacing: int,
    ) -> tuple[Any, ...]:
        """Return the fields of `Summary`, then the parts of the Hessian that are asked for."""
        point = self._at(ref)
        return (
            point.value,
            point.gradient,
            _dual_squares(point),
            _chi_squared(point) if chi_squared else np.inf,
            point.curved_share * self._design.n_rows,
            self._intercept_columns(point) if intercepts else None,
            None if block is None else self.hessian(ref, block, spacing)[0],
        )

    def _intercept_columns(self, point: LossEvaluation) -> Floats:
        size, width = point.coef.shape
        if point.row_sums:
            sums = self._design.from_stored(point.row_sums.of_curvature)
            return self._design.constant * sums[:, :, None]
        if width == 1:
            return self._design.rmatvec(self._design.constant * point.curvature)[:, :, None]
        units = np.zeros((width, size, width))
        units[:, -1] = np.eye(width)
        return np.stack([point.hessian_product(unit) for unit in units], axis=-1)

    def hessian(self, ref: PointRef, columns: Indices, spacing: int = 1) -> tuple[Floats]:
        """With a `spacing` over 1, estimate it from one row in that many."""
        if spacing == 1:
            return (self._at(ref).restricted(columns).hessian(),)
        rows = slice(None, None, spacing)
        design, scores = self._layout.design(self._samples.X[rows]), self._at(ref).scores[rows]
        point = LossEvaluation(design, self._loss(ref.loss, rows), ref.coef, scores.copy())
        return (point.restricted(columns).hessian() * (self._design.n_rows / design.n_rows),)

    def profile(self, ref: PointRef, direction: Floats, steps: Floats) -> tuple[Floats]:
        """Return how far a hinge loss and its slope exceed its tangent's, at falling steps.

        A row whose derivative is unchanged at one step adds nothing at any shorter one.
        """
        start, change = self._at(ref), self._design.matvec(direction)
        rows, excess = np.arange(self._design.n_rows, dtype=np.intp), np.zeros((2, len(steps)))
        n_done = 0
        while len(rows) and n_done < len(steps):
            loss, scores, moves = self._loss(ref.loss, rows), start.scores[rows], change[rows]
            first_value, first, _ = loss.expand(scores)
            first_slope, has_moved = inner(first, moves), np.ones(len(rows), bool)
            while n_done < len(steps) and 2 * np.count_nonzero(has_moved) > len(rows):
                value, derivative, _ = loss.expand(scores + steps[n_done] * moves)
                tangent = first_value + steps[n_done] * first_slope
                excess[:, n_done] = value - tangent, inner(derivative - first, moves)
                has_moved, n_done = derivative[:, 0] != first[:, 0], n_done + 1
            rows = rows[has_moved]
        return (excess,)

    def hessian_product(self, ref: PointRef, direction: Floats) -> tuple[Floats]:
        return (self._at(ref).hessian_product(direction),)

    def hessian_moments(self, ref: PointRef) -> tuple[Floats, Floats]:
        return self._at(ref).hessian_moments()

    def sketched_gram(
        self, ref: PointRef, share: float, squares: Floats, rough: bool
    ) -> tuple[Floats]:
        n_rows, leverages = (
            int(np.ceil(share * self._design.n_rows)),
            self._design.leverages(squares),
        )
        return (self._at(ref).sketched_gram(n_rows, leverages, rough),)

    def dual_summary(self, ref: PointRef, dual: DualSpec) -> tuple[Floats, float, float]:
        point = DualPoint(self._at(ref), self.dual_values(dual))
        return point.gradient, point.norm**2, point.loss_gap(1.0)

    def loss_gap(self, ref: PointRef, dual: DualSpec, scale: float) -> tuple[float]:
        return (DualPoint(self._at(ref), self.dual_values(dual)).loss_gap(scale),)


def _expand(design: Design, loss: Loss, coef: Floats) -> LossEvaluation:
    """Dense rows are read once, for the scores and the gradient together."""
    rows = None if design.is_sparse or loss.width > 1 else design.stored_rows()
    if rows is None:
        return LossEvaluation(design, loss, coef, design.matvec(coef))
    origin = np.zeros((design.n_rows, 1))
    _, scores, terms, sums = step_and_expand(rows, loss, origin, *design.to_stored(coef))
    return LossEvaluation(design, loss, coef, scores, terms, RowSums(rows.values, *sums))


def _dual_squares(point: LossEvaluation) -> float:
    """Workers return freed memory to the system at once, so a vector saved is time saved."""
    weights = point.loss.weights
    if weights.min() < weights.max():
        return point.dual.norm**2
    return inner(point.derivative, point.derivative) / weights[0]


def _chi_squared(point: LossEvaluation) -> float:
    """Return the sum over the samples of their largest squared derivative over curvature."""
    if point.loss.self_concordance == np.inf:
        return np.inf
    with np.errstate(all="ignore"):
        ratios = np.maximum(point.curvature, 1e-300)
        np.divide(point.derivative, ratios, out=ratios)
        ratios *= point.derivative
        return float(ratios.max(axis=1).sum() if point.loss.width > 1 else ratios.sum())
