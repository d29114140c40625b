"""The Tweedie family: normal, Poisson, compound Poisson-gamma, gamma, and the powers beyond."""

from dataclasses import dataclass

import numpy as np
from sklearn.utils import column_or_1d

from sklearn_cd._models.family import Model
from sklearn_cd._models.regression import LeastSquares, Targets
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.losses import Loss, SquaredLoss, TweedieLoss
from sklearn_cd._problems.losses.fisher import FisherScoringLoss
from sklearn_cd._problems.losses.tweedie import LOWEST_SCORE, constant_sums
from sklearn_cd._typing import Data, Floats


@dataclass(frozen=True)
class Tweedie(Targets):
    """Half the deviance of one target, whose variance is its mean to the `power`."""

    power: float
    has_log_link: bool
    #: What scikit-learn's errors call the loss.
    loss_name: str
    has_intercept: bool

    @property
    def is_least_squares(self) -> bool:
        return self.power == 0 and not self.has_log_link

    @property
    def has_certificate(self) -> bool:
        return self.is_least_squares or (self.has_log_link and 1 <= self.power <= 2)

    def check_y(self, y: Data, n_samples: int) -> Floats:
        y = super().check_y(y, n_samples)
        y = y if y.ndim == 1 else column_or_1d(y, warn=True)
        if self.power > 0 and not (y.min() > 0 or (y.min() == 0 and self.power < 2)):
            raise ValueError(
                f"Some value(s) of y are out of the valid range of the loss {self.loss_name!r}. "
                f"They must be {'at least 0' if self.power < 2 else 'above 0'}; got {y.min():g}."
            )
        return y

    def loss_unit(self, samples: Samples) -> float:
        """Return the curvature at the mean of y, since the solvers expect one of about 1."""
        exponent, mean = 2 * self.has_log_link - self.power, float(samples.target_means[0])
        return float(np.exp(np.clip(exponent * np.log(mean), -300, 300))) if mean > 0 else 1.0

    def losses(self, samples: Samples) -> list[Loss]:
        y, weights, unit = np.ascontiguousarray(samples.y), samples.weights, self.loss_unit(samples)
        offset = 0.0 if samples.offset is None else samples.offset
        if self.is_least_squares:
            return self._least_squares.losses(samples)
        if self.has_certificate:
            return [TweedieLoss(y, weights, self.power, offset, unit)]
        return [FisherScoringLoss(y, weights, self.power, self.has_log_link, offset, unit)]

    @property
    def _least_squares(self) -> LeastSquares:
        return LeastSquares(is_centred=self.has_intercept and self.is_least_squares)

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        return self._least_squares.to_model(samples, fitted)

    def from_model(self, samples: Samples, model: Model) -> Model:
        return self._least_squares.from_model(samples, model)

    # The deviance of the null model takes two passes, so that it can be added up over chunks.

    def null_sums(self, y: Floats, weights: Floats, offset: Floats | float) -> Floats:
        if self.has_log_link:
            return constant_sums(y, weights, self.power, offset)
        return np.array([weights @ (y - offset), weights.sum()])

    def null_score(self, sums: list[Floats]) -> float:
        """Return the intercept of the null model, given each chunk's `null_sums`."""
        if self.has_log_link:
            score = float(np.subtract(*np.logaddexp.reduce(sums)))
            return score if score > -np.inf else LOWEST_SCORE
        return float(np.divide(*np.sum(sums, axis=0)))

    def half_deviance(self, y: Floats, weights: Floats, scores: Floats) -> float:
        y, scores = np.ascontiguousarray(y), scores.astype(np.float64)[:, None]
        if self.is_least_squares:
            return SquaredLoss(y, weights).expand(scores)[0]
        return FisherScoringLoss(y, weights, self.power, self.has_log_link).expand(scores)[0]
