"""The family of the ridge classifiers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import type_of_target

from sklearn_cd._inputs.checks import check_length, check_weights
from sklearn_cd._inputs.frames import dense_values
from sklearn_cd._models.classification import Classes
from sklearn_cd._models.family import Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.losses import Loss, SquaredLoss
from sklearn_cd._typing import Data, Floats


@dataclass(frozen=True)
class Signs(Classes):
    """Half the squared loss on targets of 1 for a class and -1 for the rest.

    With several labels for each sample, `Samples.y` is their indicator matrix.
    """

    #: Whether a free intercept takes up each target's mean.
    is_centred: bool
    #: As in scikit-learn, a lone class is the negative one.
    allows_one_class = True

    def check_y(self, y: Data, n_samples: int) -> NDArray[Any]:
        if _has_several_columns(y):
            raise ValueError(
                "On Dask, y must have one label for each sample. For several, fit Ridge to "
                "targets of 1 and -1."
            )
        return super().check_y(y, n_samples)

    def samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        if not _has_several_columns(y):
            return super().samples(X, y, sample_weight, offset)
        y = y.toarray() if sparse.issparse(y) else np.asarray(dense_values(y))
        if (kind := type_of_target(y, input_name="y")) != "multilabel-indicator":
            raise ValueError(
                f"Unknown label type: {kind}. Multioutput target data is not supported with label "
                "binarization: a y with several columns must hold 0 and 1."
            )
        check_length(y, X.shape[0])
        weights = check_weights(sample_weight, len(y))
        if self.class_weight:
            weights = check_weights(weights * compute_sample_weight(self.class_weight, y), len(y))
        return Samples(X, (y > 0).astype(float), weights, classes=np.arange(y.shape[1]))

    def n_outputs(self, samples: Samples) -> int:
        return samples.n_targets if samples.y.ndim == 2 else super().n_outputs(samples)

    def _centres(self, samples: Samples) -> Floats:
        count = self.n_outputs(samples)
        if not self.is_centred:
            return np.zeros(count)
        if len(samples.classes) == 1:
            return -np.ones(1)
        shares = samples.target_means if samples.y.ndim == 2 else samples.class_shares[-count:]
        return 2 * shares - 1

    def squared_targets(self, samples: Samples) -> tuple[Floats, Floats]:
        y = samples.y
        if y.ndim == 1:
            y = y[:, None] == np.arange(max(len(samples.classes), 2))[-self.n_outputs(samples) :]
        return 2.0 * y - 1, self._centres(samples)

    def losses(self, samples: Samples) -> list[Loss]:
        Y, centres = self.squared_targets(samples)
        pairs = zip(Y.T, centres, strict=True)
        return [SquaredLoss(signs - centre, samples.weights) for signs, centre in pairs]

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        return fitted[0], fitted[1] + self._centres(samples)

    def from_model(self, samples: Samples, model: Model) -> Model:
        return model[0], model[1] - self._centres(samples)


def _has_several_columns(y: Data) -> bool:
    shape = y.shape if hasattr(y, "shape") else np.asarray(y).shape
    return len(shape) == 2 and shape[1] > 1
