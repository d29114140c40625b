"""What the logistic models share: the log loss, binary or multinomial, and probabilities."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special
from sklearn.utils import Tags

from sklearn_cd._distributed import lazy_on_dask
from sklearn_cd._estimators.linear.base import Model
from sklearn_cd._estimators.linear.classifier import ABSENT_SCORE, LinearClassifier, signs_of
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.parameters import (
    BOOLEAN,
    N_JOBS,
    Constraint,
    real,
)
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._problems.losses import LogisticLoss, Loss, SoftmaxLoss, SquaredLoss
from sklearn_cd._typing import Data, Float, Floats, Indices


class LogisticModel(LinearClassifier):
    """The log loss, under whatever penalty a subclass gives it."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearClassifier._constraints,
        "C": real(0, np.inf, "(]"),
        "dual": BOOLEAN,
        "n_jobs": N_JOBS,
    }
    _solver_aliases = (
        "lbfgs",
        "liblinear",
        "newton-cd",
        "newton-cd-gram",
        "newton-cg",
        "newton-cholesky",
        "sag",
        "saga",
    )

    intercept_scaling: Float

    @lazy_on_dask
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
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return special.expit(np.column_stack([-scores, scores]))
        return special.softmax(scores, axis=1)

    @lazy_on_dask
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
        scores = self.decision_function(X)
        if scores.ndim == 1:
            return special.log_expit(np.column_stack([-scores, scores]))
        return special.log_softmax(scores, axis=1)

    def _intercept_column(self) -> tuple[float, float | None]:
        if self.fit_intercept and self.solver == "liblinear":
            return float(self.intercept_scaling), 1.0
        return super()._intercept_column()

    def _keeps_float32(self) -> bool:
        return self.solver != "liblinear"

    def _fitted_rows(self, samples: Samples) -> Indices:
        if self._has_free_intercept():
            return super()._fitted_rows(samples)
        return np.arange(self._n_outputs(samples), dtype=np.intp)

    def _is_one_sided(self, samples: Samples) -> bool:
        """Return whether the intercept alone takes the loss to zero."""
        return self._has_free_intercept() and len(samples.present_classes) == 1

    def _losses(self, samples: Samples) -> list[Loss]:
        if len(self.classes_) > 2 and self.solver == "liblinear":
            raise ValueError(
                "The 'liblinear' solver does not support multiclass classification (n_classes >= "
                "3). Either use another solver or wrap the estimator in a OneVsRestClassifier to "
                "keep applying a one-versus-rest scheme."
                " Only binary classification is supported."
            )
        if self._is_one_sided(samples):
            return [SquaredLoss(np.zeros(len(samples.y)), samples.weights)]
        if len(self.classes_) == 2:
            return [LogisticLoss(signs_of(samples, 1), samples.weights)]
        rows = self._fitted_rows(samples)
        return [SoftmaxLoss(np.searchsorted(rows, samples.y), samples.weights, len(rows))]

    def _model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        if len(self.classes_) > 2:
            solutions = [_centred(problems[0], solutions[0])]
        coef, intercept = super()._model(samples, problems, solutions)
        if len(self.classes_) > 2:
            rows = self._fitted_rows(samples)
            intercept[rows] -= intercept[rows].mean()
        elif self._is_one_sided(samples):
            intercept[0] = -ABSENT_SCORE if samples.y[0] else ABSENT_SCORE
        return coef, intercept

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        return (model[0], 0.0) if self.solver == "liblinear" and not self.fit_intercept else model

    def _format_n_iter(self, counts: list[int]) -> Any:
        return np.array(counts, np.int32)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.solver != "liblinear"
        return tags


def _centred(problem: LinearProblem, coef: Floats) -> Floats:
    """Shift the rows that have no penalty or bound to sum to zero. The softmax ignores a shift."""
    free = problem.penalty.free_rows()
    return coef - (free * coef.mean(axis=1))[:, None]
