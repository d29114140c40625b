"""The families of the regressors."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._inputs.checks import check_offset, check_targets, check_weights
from sklearn_cd._models.family import Family, Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.losses import Loss, SquaredLoss
from sklearn_cd._typing import Data, Floats


class Targets(Family):
    """Real targets, each with a problem of its own. Override `check_y` to narrow their range."""

    def check_y(self, y: Data, n_samples: int) -> Floats:
        return check_targets(y, n_samples)

    def samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        n = X.shape[0]
        return Samples(
            X, self.check_y(y, n), check_weights(sample_weight, n), check_offset(offset, n)
        )

    def n_outputs(self, samples: Samples) -> int:
        return samples.n_targets


@dataclass(frozen=True)
class Regression(Targets):
    """Any loss of a real target."""

    #: A class or a `partial` of one. It takes a target, the weights, and any `offset` by name.
    loss: Callable[..., Loss]

    def losses(self, samples: Samples) -> list[Loss]:
        offset = {} if samples.offset is None else {"offset": samples.offset}
        targets = map(np.ascontiguousarray, samples.targets)
        return [self.loss(target, samples.weights, **offset) for target in targets]


@dataclass(frozen=True)
class LeastSquares(Targets):
    """Half the squared loss."""

    #: Whether a free intercept takes up each target's mean. Subtracting it first saves digits.
    is_centred: bool
    can_pool = True

    def centres(self, samples: Samples) -> Floats:
        return samples.target_means if self.is_centred else np.zeros(samples.n_targets)

    def losses(self, samples: Samples) -> list[Loss]:
        targets = samples.targets if samples.offset is None else samples.targets - samples.offset
        pairs = zip(targets, self.centres(samples), strict=True)
        return [SquaredLoss(target - centre, samples.weights) for target, centre in pairs]

    def squared_targets(self, samples: Samples) -> tuple[NDArray[Any], Floats] | None:
        Y = samples.y.reshape(len(samples.y), -1)
        return (Y, self.centres(samples)) if samples.offset is None else None

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        return fitted[0], fitted[1] + self.centres(samples)

    def from_model(self, samples: Samples, model: Model) -> Model:
        return model[0], model[1] - self.centres(samples)
