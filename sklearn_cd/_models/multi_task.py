"""Several targets that share one set of features, as one problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sklearn_cd._models.penalties import ElasticNetSpec, PenaltySpec, check_penalty_weights
from sklearn_cd._models.regression import LeastSquares
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.losses import Loss, MultiSquaredLoss
from sklearn_cd._problems.penalties.base import MAX_STRENGTH, Penalty, times_strength
from sklearn_cd._problems.penalties.group import GroupPenalty


@dataclass(frozen=True)
class JointLeastSquares(LeastSquares):
    """Half the squared loss, summed over the targets."""

    def losses(self, samples: Samples) -> list[Loss]:
        if samples.n_targets == 1:
            return super().losses(samples)
        targets = np.subtract(samples.y, self.centres(samples), order="C")
        return [MultiSquaredLoss(targets, samples.weights)]

    def squared_targets(self, samples: Samples) -> None:
        """The targets are not independent problems."""


@dataclass(frozen=True, eq=False)
class MultiTaskSpec(PenaltySpec):
    """l1 |w|_2 + l2 |w|^2 / 2 for each feature's row w, which has a value for each target."""

    penalty_weights: Any = None

    def build(
        self, n_features: int, l1: float, l2: float, width: int, intercept_factor: float | None
    ) -> Penalty:
        if width == 1:
            return ElasticNetSpec(self.penalty_weights).build(
                n_features, l1, l2, width, intercept_factor
            )
        factors = check_penalty_weights(self.penalty_weights, n_features)
        if intercept_factor is not None:
            factors = np.append(factors, intercept_factor)
        is_dropped, starts = np.isinf(factors), np.arange(len(factors) + 1, dtype=np.intp)
        factors[is_dropped] = 0
        norm_factors = np.where(is_dropped, MAX_STRENGTH, times_strength(factors, l1))
        zeros = np.zeros_like(factors)
        return GroupPenalty(starts, norm_factors, zeros, times_strength(factors, l2), width)
