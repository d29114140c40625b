"""`LossEvaluation`, `Ray` and `DualPoint`, with their vectors on the workers.

They implement the protocol `Evaluation`, and each method means what its namesake does.
"""

from typing import TYPE_CHECKING

import numpy as np

from sklearn_cd._distributed.design import RemoteDesign
from sklearn_cd._distributed.prefetch import PointCache, RemoteLoss
from sklearn_cd._distributed.shard import Shard
from sklearn_cd._distributed.specs import DualSpec
from sklearn_cd._kernels.vectors import inner
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._problems.linear.protocols import Evaluation
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._typing import Floats, Indices

#: A Newton step that changes the loss by less than this share is probably the last.
LAST_STEP = 1e-7
#: The steps at which a profile is taken. They include those of a search by halving.
PROFILE_STEPS = 2.0 ** (np.arange(-80, 1) / 4)


class RemoteLossEvaluation:
    """An evaluation, as a function of the columns of `design`. No round is run until it must be."""

    def __init__(self, design: RemoteDesign, cache: PointCache) -> None:
        self.design, self.cache = design, cache
        self.loss, self.ref, self._ask = cache.loss, cache.ref, design.chunks.ask
        self.coef = self.ref.coef[design.indices]

    @cached_property
    def value(self) -> float:
        return self.cache.summary.value

    @cached_property
    def gradient(self) -> Floats:
        return self.cache.summary.gradient[self.design.indices]

    @property
    def curved_share(self) -> float:
        return self.cache.summary.n_curved / self.design.n_rows

    @property
    def dual(self) -> "RemoteDualPoint":
        return self.dual_for(self, None)

    def sketched_gram(self, n_rows: int, leverages: Floats, rough: bool = True) -> Floats:
        """`leverages` is what `RemoteDesign.leverages` gave."""
        share, size = n_rows / self.design.n_rows, len(leverages) ** 2
        (gram,) = self._ask(
            Shard.sketched_gram, self.ref, size=size, share=share, squares=leverages, rough=rough
        )
        return gram[np.ix_(self.design.indices, self.design.indices)]

    def hessian(self) -> Floats:
        return self.cache.hessian(self.design.indices)

    def hessian_product(self, direction: Floats, rounded: QuantizedDesign | None = None) -> Floats:
        direction = self.design.widened(direction)
        product = self.cache.known_product(direction)
        if product is None:
            self.loss.plan.columns = None  # the solver has turned to conjugate gradients
            product = self._ask(Shard.hessian_product, self.ref, direction=direction)[0]
        return product[self.design.indices]

    def hessian_moments(self) -> tuple[Floats, Floats]:
        sums, squares = self._ask(Shard.hessian_moments, self.ref)
        return sums[self.design.indices], squares[self.design.indices]

    def with_best_intercept(self) -> "RemoteLossEvaluation":
        """Moving the intercept would take a round, and the certificate needs none here."""
        return self

    def towards(self, target: Floats, rounded: QuantizedDesign | None = None) -> "RemoteRay":
        return RemoteRay(self, target)

    def dual_after(self, direction: Floats, end: "RemoteLossEvaluation") -> "RemoteDualPoint":
        return RemoteDualPoint(
            end, DualSpec(self.ref).after(self.ref, self.design.widened(direction))
        )

    def dual_for(self, point: "RemoteLossEvaluation", values: DualSpec | None) -> "RemoteDualPoint":
        if values is not None and not values.is_derivative_at(self.ref):
            return RemoteDualPoint(point, values)
        summary = self.cache.summary
        return RemoteDualPoint(point, DualSpec(self.ref), (summary.gradient, summary.dual_squares))

    def under(self, loss: RemoteLoss) -> "RemoteLossEvaluation":
        return RemoteLossEvaluation(self.design, PointCache(loss, self.ref.coef))

    def on(
        self, design: RemoteDesign, coef: Floats, gradient: Floats | None = None
    ) -> "RemoteLossEvaluation":
        """The cache covers all columns, so it has `coef` and `gradient` already."""
        return RemoteLossEvaluation(design, self.cache)

    def restricted(self, columns: Indices) -> "RemoteLossEvaluation":
        return RemoteLossEvaluation(self.design.take_columns(columns), self.cache)


class RemoteRay:
    """A trial takes one round, which also brings all that the next step needs of that point.

    A barely smoothed hinge needs many trials. One round then gives its profile along the ray,
    from which they are all answered.
    """

    def __init__(self, start: RemoteLossEvaluation, target: Floats) -> None:
        self._start, self._target = start, target
        self.direction = target - start.coef
        self._steps: dict[RemoteLossEvaluation, float] = {}
        self._is_searching = start.loss.plan.is_searching

    def at(self, step: float) -> RemoteLossEvaluation:
        start = self._start
        coef = start.ref.coef.copy()
        coef[start.design.indices] = (
            self._target if step == 1 else start.coef + step * self.direction
        )
        start.loss.plan.is_searching = step < 1
        is_profiled = start.loss.spec.smoothing and (self._is_searching or step < 1)
        if not (is_profiled and PROFILE_STEPS[0] <= step <= 1):
            return RemoteLossEvaluation(start.design, self._cache_at(coef, step))
        point = RemoteLossEvaluation(start.design, PointCache(start.loss, coef))
        self._steps[point] = step
        if step in PROFILE_STEPS:
            point.value = start.value + step * self._first_slope + self._excess(0, step)
        return point

    @cached_property
    def _first_slope(self) -> float:
        return inner(self._start.gradient, self.direction)

    @cached_property
    def _profile(self) -> Floats:
        design, ref = self._start.design, self._start.ref
        direction, steps = design.widened(self.direction), PROFILE_STEPS[::-1]
        return design.chunks.ask(Shard.profile, ref, direction=direction, steps=steps)[0][:, ::-1]

    def _excess(self, row: int, step: float) -> float:
        return float(np.interp(step, PROFILE_STEPS, self._profile[row]))

    def _cache_at(self, coef: Floats, step: float) -> PointCache:
        """A trial brings its Hessian if that is cheap, or if it will be wanted."""
        start = self._start
        if start.design.has_cheap_hessian(start.loss.width, start.curved_share):
            return PointCache(start.loss, coef)
        stand_in = start.cache.hessian_near(coef)
        is_last = abs(self._first_slope) <= LAST_STEP * start.value
        is_wanted = step == 1 and not (stand_in or is_last)
        return PointCache(start.loss, coef, int(is_wanted), stand_in)

    def slope(self, point: RemoteLossEvaluation) -> float:
        if point in self._steps:
            return self._first_slope + self._excess(1, self._steps[point])
        return inner(point.gradient, self.direction)


class RemoteDualPoint:
    def __init__(
        self,
        point: RemoteLossEvaluation,
        values: DualSpec,
        sums: tuple[Floats, float] | None = None,
    ) -> None:
        self._point, self.values = point, values
        self._unscaled_gap: float | None = None
        if sums is not None:
            self._sums = sums

    @cached_property
    def _sums(self) -> tuple[Floats, float]:
        """The gradient in all the columns, and the squared norm."""
        ask, ref = self._point.design.chunks.ask, self._point.ref
        gradient, squares, self._unscaled_gap = ask(Shard.dual_summary, ref, self.values)
        return gradient, squares

    @property
    def gradient(self) -> Floats:
        return self._sums[0][self._point.design.indices]

    @property
    def norm(self) -> float:
        return float(np.sqrt(self._sums[1]))

    def term_sizes(self) -> Floats:
        """No bound is known that would not take a round."""
        return np.full(self._point.design.n_columns, np.inf)

    def gradient_in(self, point: RemoteLossEvaluation, columns: Indices) -> Floats:
        return self.gradient[columns]

    def after(
        self, point: RemoteLossEvaluation, part: RemoteLossEvaluation, direction: Floats
    ) -> "RemoteDualPoint":
        direction = part.design.widened(direction)
        values, change = (
            self.values.after(part.ref, direction),
            part.cache.known_product(direction),
        )
        if change is None:
            return RemoteDualPoint(point, values)
        # The norm only sizes the rounding error, for which the old one will do.
        return RemoteDualPoint(point, values, (self._sums[0] + change, self._sums[1]))

    def loss_gap(self, scale: float) -> float:
        if scale == 1 and self._unscaled_gap is not None:
            return self._unscaled_gap
        return self._point.cache.loss_gap(self.values, scale)


if TYPE_CHECKING:

    def _conforms(point: RemoteLossEvaluation) -> Evaluation[RemoteDesign, RemoteLoss, DualSpec]:
        return point
