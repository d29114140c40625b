"""The families of the classifiers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._inputs.checks import check_labels, check_weights, class_weights, label_vector
from sklearn_cd._models.family import Family, Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import HingeLoss, LogisticLoss, Loss, SoftmaxLoss, SquaredLoss
from sklearn_cd._problems.losses.crammer_singer import CrammerSingerLoss
from sklearn_cd._typing import Data, Floats, Indices

#: The score of a class that had no weight in the fit: never the highest, and still finite.
ABSENT_SCORE = -1e6


@dataclass(frozen=True)
class Classes(Family):
    """Two classes have one row of coefficients, for the second class; more have a row each."""

    class_weight: Any
    has_classes = True
    can_pool = True
    allows_one_class: ClassVar[bool] = False

    def check_y(self, y: Data, n_samples: int) -> NDArray[Any]:
        return label_vector(y)

    def samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        if offset is not None:
            raise ValueError("A classifier takes no offset.")
        classes, codes = check_labels(y, X.shape[0], self.allows_one_class)
        weights = check_weights(sample_weight, X.shape[0])
        if self.class_weight is None:
            return Samples(X, codes, weights, classes=classes)
        factors = class_weights(self.class_weight, classes, np.bincount(codes, weights))
        return Samples(X, codes, weights * factors[codes], classes=classes, class_weights=factors)

    def n_outputs(self, samples: Samples) -> int:
        return 1 if len(samples.classes) == 2 else len(samples.classes)

    def fitted_rows(self, samples: Samples) -> Indices:
        """Return the rows of the model that the problems determine; the others are absent."""
        return np.arange(1, dtype=np.intp) if len(samples.classes) == 2 else samples.present_classes

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        n_rows, rows = self.n_outputs(samples), self.fitted_rows(samples)
        if len(rows) == n_rows:
            return fitted
        coef, intercept = np.zeros((n_rows, samples.X.shape[1])), np.full(n_rows, ABSENT_SCORE)
        coef[rows], intercept[rows] = fitted
        return coef, intercept

    def from_model(self, samples: Samples, model: Model) -> Model:
        rows = self.fitted_rows(samples)
        return model[0][rows], model[1][rows]


@dataclass(frozen=True)
class LogLoss(Classes):
    """The logistic loss of two classes, or the multinomial loss of more."""

    has_free_intercept: bool
    is_liblinear: bool = False

    def fitted_rows(self, samples: Samples) -> Indices:
        if self.has_free_intercept:
            return super().fitted_rows(samples)
        return np.arange(self.n_outputs(samples), dtype=np.intp)

    def _is_one_sided(self, samples: Samples) -> bool:
        """Return whether the intercept alone takes the loss to zero."""
        return self.has_free_intercept and len(samples.present_classes) == 1

    def losses(self, samples: Samples) -> list[Loss]:
        if len(samples.classes) > 2 and self.is_liblinear:
            raise ValueError(
                "The 'liblinear' solver does not support multiclass classification (n_classes >= "
                "3). Either use another solver or wrap the estimator in a OneVsRestClassifier to "
                "keep applying a one-versus-rest scheme."
                " Only binary classification is supported."
            )
        if self._is_one_sided(samples):
            return [SquaredLoss(np.zeros(len(samples.y)), samples.weights)]
        if len(samples.classes) == 2:
            return [LogisticLoss(signs_of(samples, 1), samples.weights)]
        rows = self.fitted_rows(samples)
        return [SoftmaxLoss(np.searchsorted(rows, samples.y), samples.weights, len(rows))]

    def canonical(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Sequence[Floats]:
        return [_centred(problems[0], solutions[0])] if len(samples.classes) > 2 else solutions

    def to_model(self, samples: Samples, fitted: Model) -> Model:
        coef, intercept = super().to_model(samples, fitted)
        if len(samples.classes) > 2:
            rows = self.fitted_rows(samples)
            intercept[rows] -= intercept[rows].mean()
        elif self._is_one_sided(samples):
            intercept[0] = -ABSENT_SCORE if samples.y[0] else ABSENT_SCORE
        return coef, intercept


@dataclass(frozen=True)
class Hinge(Classes):
    """A `HingeLoss` for each class against the rest, or Crammer and Singer's joint loss."""

    smoothing: float
    cap: float
    is_joint: bool = False

    def losses(self, samples: Samples) -> list[Loss]:
        present = samples.present_classes
        if self.is_joint and len(samples.classes) > 2:
            labels = np.searchsorted(present, samples.y)
            return [CrammerSingerLoss(labels, samples.weights, len(present))]
        singled_out = [1] if len(samples.classes) == 2 else present.tolist()
        shape = self.smoothing, self.cap
        return [
            HingeLoss(signs_of(samples, label), _weights_against_rest(samples, label), *shape)
            for label in singled_out
        ]


def signs_of(samples: Samples, positive_class: int) -> Floats:
    signs = np.multiply(samples.y == positive_class, 2.0)
    signs -= 1
    return signs


def _weights_against_rest(samples: Samples, label: int) -> Floats:
    """Take the class weights off the rest, as liblinear does with more than two classes."""
    if samples.class_weights is None or len(samples.present_classes) <= 2:
        return samples.weights
    return samples.weights / np.where(samples.y == label, 1.0, samples.class_weights[samples.y])


def _centred(problem: LinearProblem, coef: Floats) -> Floats:
    """Shift the rows that have no penalty or bound to sum to zero. The softmax ignores a shift."""
    free = problem.penalty.free_rows()
    return coef - (free * coef.mean(axis=1))[:, None]
