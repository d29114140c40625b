"""Regressions whose loss is a piecewise-quadratic function of the residual.

The solvers smooth a kink, and damp their steps, as suits residuals of about 1. So these problems
measure the target and the coefficients in a unit near the target's spread.
"""

from dataclasses import dataclass, replace
from math import frexp, ldexp

import numpy as np
from sklearn.utils.validation import column_or_1d

from sklearn_cd._matrix.products import EPS
from sklearn_cd._models.family import Model
from sklearn_cd._models.regression import Targets
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import Intercept, ModelSpec, Strengths
from sklearn_cd._problems.linear.concomitant import ConcomitantProblem
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import Loss, PiecewiseQuadraticLoss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._problems.penalties.elastic_net import ElasticNetPenalty
from sklearn_cd._typing import Data, Floats

#: The unit is at least this share of the largest target, and its square, so that squares stay
#: within range.
LEAST_UNIT = 1e-60
#: Beyond this many spreads from the median, a target's loss would round the others' away.
FAR_TARGET = 1e8


@dataclass(frozen=True)
class Residuals(Targets):
    """One target under a `PiecewiseQuadraticLoss`: without smoothing, or without limits."""

    intercept: Intercept
    lower: float
    cap: float
    smoothing: float = 0.0
    epsilon: float = 0.0
    #: Whether the smoothing is fitted too, as Huber's scale.
    fits_scale: bool = False

    def check_y(self, y: Data, n_samples: int) -> Floats:
        targets = super().check_y(y, n_samples)
        return targets if targets.ndim == 1 else column_or_1d(targets, warn=True)

    def pulled_in(self, samples: Samples) -> Samples:
        """Clip the far targets. Where the loss is a straight line, that only lowers it evenly."""
        median, spread = samples.median_and_spread
        reach = FAR_TARGET * max(spread, self.epsilon, EPS * abs(median))
        if self.cap == np.inf or np.abs(samples.y - median).max() <= reach:
            return samples
        return replace(samples, y=samples.y.clip(median - reach, median + reach))

    def centre(self, samples: Samples) -> float:
        """Return what a free intercept takes up. Subtracting it first saves digits."""
        return samples.median_and_spread[0] if self.intercept.is_free else 0.0

    def unit(self, samples: Samples) -> float:
        """Return a power of two, so that bounds and targets lose no digit."""
        median, spread = samples.median_and_spread
        if not (self.intercept.constant and spread):
            spread = max(spread, abs(median))
        spread = max(spread, LEAST_UNIT * np.abs(samples.y).max())
        return max(ldexp(1.0, frexp(spread)[1]), LEAST_UNIT**2)

    def loss_unit(self, samples: Samples) -> float:
        return self.unit(samples) ** (2 if self.smoothing else 1)

    def losses(self, samples: Samples) -> list[Loss]:
        unit = self.unit(samples)
        targets = (samples.y - self.centre(samples)) / unit
        shape = self.lower, self.cap, self.smoothing, min(self.epsilon / unit, LEAST_UNIT**-2)
        return [PiecewiseQuadraticLoss(targets, samples.weights, *shape)]

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        unit = self.unit(samples)
        return unit * fitted[0], unit * fitted[1] + self.centre(samples)

    def from_model(self, samples: Samples, model: Model) -> Model:
        unit = self.unit(samples)
        return model[0] / unit, (model[1] - self.centre(samples)) / unit


@dataclass(frozen=True)
class ResidualSpec(ModelSpec):
    """Puts the penalty and the bounds into the family's unit."""

    family: Residuals

    def _penalty(self, samples: Samples, l1: float, l2: float, loss: Loss) -> Penalty:
        unit = self.family.unit(samples)
        net = super()._penalty(samples, l1 * unit, l2 * unit * unit, loss)
        if net.lower is None or net.upper is None:
            return net
        return ElasticNetPenalty(net.l1, net.l2, 1, net.lower / unit, net.upper / unit)

    def problems(
        self, samples: Samples, strengths: Strengths, is_auto: bool
    ) -> list[LinearProblem]:
        (plain,) = super().problems(samples, strengths, is_auto)
        if not self.family.fits_scale:
            return [plain]
        assert isinstance(plain.loss, PiecewiseQuadraticLoss)
        return [ConcomitantProblem(plain.design, plain.loss, plain.penalty, plain.squares)]
