"""The linear problem that the Newton and working-set solvers see when the data is distributed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sklearn_cd._distributed.evaluation import Evaluation
from sklearn_cd._distributed.expansion import RemoteExpansion
from sklearn_cd._distributed.recipes import LossRecipe
from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.tuned.preconditioners import affordable
from sklearn_cd._typing import Floats, Indices


@dataclass(frozen=True, eq=False)
class RemoteProblem(LinearProblem):
    """Its design is a `RemoteDesign`, and its loss a `RemoteLoss`."""

    design: Any
    loss: Any

    def expand(self, coef: Floats) -> Any:
        """The last point is remembered, since a start is judged before the solver expands it."""
        last = self.cache.get("expansion")
        if last is None or last.loss is not self.loss or not np.array_equal(last.coef, coef):
            last = RemoteExpansion(self.design, Evaluation(self.loss, self.design.widened(coef)))
            self.cache["expansion"] = last
        return last

    @cached_property
    def null_objective(self) -> float:
        """A classifier's pooled rows give it without a round."""
        if self.is_quadratic:
            return self.objective(self.null_point)
        scores = np.tile(self.design.constant * self.null_coef[-1], (self.loss.n_samples, 1))
        return self.loss.pooled.expand(scores)[0] + self.penalty.value(self.null_coef)

    @property
    def has_hessian(self) -> bool:
        """Always: it comes with the gradient, so a sample of it would only add a round."""
        return True

    def hessian(self, point: Any) -> Floats:
        self.loss.forecast.columns = None if self.is_quadratic else self.design.indices
        return super().hessian(point)

    def restricted(self, blocks: Indices) -> LinearProblem:
        require_gram(len(self.penalty.rows_of(blocks)) * self.loss.width, "Use a stronger penalty")
        return super().restricted(blocks)

    def smoothed_around(self, dual: Any, amount: float) -> LinearProblem:
        loss = self.loss
        pooled = loss.pooled.smoothed_around(np.zeros((loss.n_samples, 1)), amount)
        centre = None if dual is None else loss.chunks.store(dual)
        recipe = LossRecipe(loss.recipe.index, amount, centre)
        return replace(self, loss=replace(loss, pooled=pooled, recipe=recipe))


def require_gram(size: int, advice: str) -> None:
    if not affordable(size):
        raise ValueError(
            f"On Dask, a step under an L1 penalty or bounds needs the Hessian of {size} "
            f"coefficients, which is too large to hold. {advice}, or an L2 penalty alone."
        )
