"""The linear problem that the Newton and working-set solvers see when the data is distributed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sklearn_cd._distributed.design import RemoteDesign
from sklearn_cd._distributed.evaluation import RemoteLossEvaluation
from sklearn_cd._distributed.null_model import best_constant
from sklearn_cd._distributed.prefetch import PointCache, RemoteLoss
from sklearn_cd._distributed.specs import LossSpec
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._runtime.memory import can_factorise
from sklearn_cd._typing import Floats, Indices

#: At a rough start, a Hessian from this many rows for each coefficient is as good as any.
SAMPLE_ROWS = 1000


@dataclass(frozen=True, eq=False)
class RemoteProblem(LinearProblem):
    """Its design, loss and points stand in for those in memory as far as `Evaluation` goes."""

    design: RemoteDesign  # type: ignore[assignment]
    loss: RemoteLoss  # type: ignore[assignment]

    def expand(self, coef: Floats) -> Any:
        """The last point is remembered, since a start is judged before the solver expands it."""
        last = self.cache.get(self._start_key)
        if last is None or last.loss is not self.loss or not np.array_equal(last.coef, coef):
            last = self._expand(coef, spacing=1)
        return last

    @property
    def _start_key(self) -> str:
        return f"start of problem {self.loss.spec.index}"

    def _expand(self, coef: Floats, spacing: int) -> RemoteLossEvaluation:
        evaluation = PointCache(self.loss, self.design.widened(coef), spacing)
        self.cache[self._start_key] = RemoteLossEvaluation(self.design, evaluation)
        return self.cache[self._start_key]

    def judged(self, rough: Floats) -> Floats | None:
        """Return a rough start if it beats the intercept alone. Sorted data can mislead."""
        coef = self.starting_coef(rough)
        spacing = max(self.design.n_rows // (SAMPLE_ROWS * coef.size), 1)
        if self.design.has_cheap_hessian(self.loss.width) or not self.loss.plan.takes_stand_ins:
            spacing = 1
        point = self._expand(coef, spacing)
        return coef if point.value + self.penalty.value(coef) < self.null_objective else None

    def _best_constant(self, l1: float, l2: float) -> Floats:
        if self.loss.is_pooled_exactly:
            return self.loss.pooled.best_constant(l1, l2)
        return np.array([best_constant(self.loss.chunks, self.loss.spec, l1, l2)])

    @cached_property
    def null_objective(self) -> float:
        """A classifier's pooled rows give it without a round."""
        if self.is_quadratic or not self.loss.chunks.layout.spec.family.has_classes:
            return self.objective(self.null_point)
        scores = np.tile(self.design.constant * self.null_coef[-1], (self.loss.pooled.n_samples, 1))
        return self.loss.pooled.expand(scores)[0] + self.penalty.value(self.null_coef)

    @property
    def has_hessian(self) -> bool:
        """Always: it comes with the gradient, so a sample of it would only add a round."""
        return True

    def hessian(self, point: Any) -> Floats:
        self.loss.plan.columns = None if self.is_quadratic else self.design.indices
        if self.is_quadratic:
            return super().hessian(point)
        return point.cache.hessian(self.design.indices, for_step=True)

    def restricted(self, blocks: Indices) -> LinearProblem:
        require_gram(len(self.penalty.rows_of(blocks)) * self.loss.width, "Use a stronger penalty")
        return super().restricted(blocks)

    def smoothed_around(self, dual: Any, amount: float) -> LinearProblem:
        loss = self.loss
        pooled = loss.pooled.smoothed_around(np.zeros((loss.pooled.n_samples, 1)), amount)
        centre = None if dual is None else loss.chunks.store(dual)
        spec = LossSpec(loss.spec.index, amount, centre)
        return replace(self, loss=replace(loss, pooled=pooled, spec=spec))


def require_gram(size: int, advice: str) -> None:
    if not can_factorise(size):
        raise ValueError(
            f"On Dask, a step under an L1 penalty or bounds needs the Hessian of {size} "
            f"coefficients, which is too large to hold. {advice}, or an L2 penalty alone."
        )
