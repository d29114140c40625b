"""What the logistic models share: the log loss, binary or multinomial, and probabilities."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special
from sklearn.utils import Tags

from sklearn_cd._estimators.linear.base import per_row
from sklearn_cd._estimators.linear.classifier import LinearClassifier
from sklearn_cd._estimators.parameters import (
    BOOLEAN,
    DEPRECATED,
    LOGISTIC_ALIASES,
    N_JOBS,
    POSITIVE,
    Constraint,
    either,
    given,
    real,
)
from sklearn_cd._models.classification import LogLoss
from sklearn_cd._models.family import Model
from sklearn_cd._models.samples import Samples
from sklearn_cd._models.spec import Intercept, logistic_intercept
from sklearn_cd._typing import Data


class LogisticModel(LinearClassifier):
    """The log loss, under whatever penalty a subclass gives it."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearClassifier._constraints,
        "C": either(real(0, np.inf, "(]"), DEPRECATED),
        "dual": either(BOOLEAN, DEPRECATED),
        "intercept_scaling": either(POSITIVE, DEPRECATED),
        "n_jobs": N_JOBS,
    }
    _solver_aliases = LOGISTIC_ALIASES

    def predict_proba(self, X: Data) -> NDArray[Any]:
        """Return the probabilities of the classes.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            A column for each of ``classes_``.
        """
        return per_row(_probabilities, self.decision_function(X))

    def predict_log_proba(self, X: Data) -> NDArray[Any]:
        """Return the logarithms of the probabilities, which are finite however small those are.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples, n_classes)
            A column for each of ``classes_``.
        """
        return per_row(_log_probabilities, self.decision_function(X))

    def _family(self) -> LogLoss:
        return LogLoss(self.class_weight, self._intercept().is_free, self.solver == "liblinear")

    def _intercept(self) -> Intercept:
        scaling = given(getattr(self, "intercept_scaling", 1), 1)
        return logistic_intercept(self.fit_intercept, self.solver, scaling)

    def _keeps_float32(self) -> bool:
        return self.solver != "liblinear"

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return (model[0], 0.0) if self.solver == "liblinear" and not self.fit_intercept else model

    def _format_n_iter(self, counts: list[int]) -> Any:
        return np.array(counts, np.int32)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.solver != "liblinear"
        return tags


def _probabilities(scores: NDArray[Any]) -> NDArray[Any]:
    if scores.ndim == 1:
        return special.expit(np.column_stack([-scores, scores]))
    return special.softmax(scores, axis=1)


def _log_probabilities(scores: NDArray[Any]) -> NDArray[Any]:
    if scores.ndim == 1:
        return special.log_expit(np.column_stack([-scores, scores]))
    return special.log_softmax(scores, axis=1)
