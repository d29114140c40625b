"""What the linear classifiers share."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._distributed import lazy_on_dask, scored_on_dask
from sklearn_cd._estimators.inputs import check_labels, check_weights, class_weights
from sklearn_cd._estimators.linear.base import LinearModel, Model, as_sparse
from sklearn_cd._estimators.linear.samples import Samples
from sklearn_cd._estimators.parameters import NONE, POSITIVE, Constraint, among, either, instance
from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._typing import Data, Floats, Indices

#: The score of a class that had no weight in the fit: never the highest, and still finite.
ABSENT_SCORE = -1e6


class LinearClassifier(LinearModel, ClassifierMixin, BaseEstimator):
    """Two classes have one row of coefficients, for the second class; more have a row each."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearModel._constraints,
        "class_weight": either(NONE, instance(dict), among(["balanced"])),
        "intercept_scaling": POSITIVE,
    }

    class_weight: Any

    @lazy_on_dask
    def decision_function(self, X: Data) -> NDArray[Any]:
        """Return the scores of the classes.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_classes)
            With two classes, the score of ``classes_[1]``.
        """
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1:] == (1,) else scores

    @lazy_on_dask
    def predict(self, X: Data) -> NDArray[Any]:
        """Predict the classes.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,)
            The class with the highest score.
        """
        scores = self.decision_function(X)
        best = (scores > 0).astype(np.intp) if scores.ndim == 1 else scores.argmax(axis=1)
        return self.classes_[best]

    score = scored_on_dask(ClassifierMixin.score)

    def sparsify(self) -> Self:
        """Store ``coef_`` as a sparse matrix.

        Returns
        -------
        self
            The estimator.
        """
        check_is_fitted(self, msg="Estimator, %(name)s, must be fitted before sparsifying.")
        self.coef_ = as_sparse(self.coef_)
        return self

    def densify(self) -> Self:
        """Store ``coef_`` as an array, as ``fit`` does.

        Returns
        -------
        self
            The estimator.
        """
        check_is_fitted(self, msg="Estimator, %(name)s, must be fitted before densifying.")
        if sparse.issparse(self.coef_):
            self.coef_ = self.coef_.toarray()
        return self

    def _samples(self, X: Any, y: Data, sample_weight: Data) -> Samples:
        self.classes_, codes = check_labels(y, X.shape[0])
        weights = check_weights(sample_weight, X.shape[0])
        if self.class_weight is None:
            return Samples(X, codes, weights)
        factors = class_weights(self.class_weight, self.classes_, np.bincount(codes, weights))
        return Samples(X, codes, weights * factors[codes], factors)

    def _n_outputs(self, samples: Samples) -> int:
        return 1 if len(self.classes_) == 2 else len(self.classes_)

    def _fitted_rows(self, samples: Samples) -> Indices:
        """Return the rows of the model that the problems determine; the others are absent."""
        return np.arange(1, dtype=np.intp) if len(self.classes_) == 2 else samples.present_classes

    def _model(
        self, samples: Samples, problems: Sequence[LinearProblem], solutions: Sequence[Floats]
    ) -> Model:
        fitted = super()._model(samples, problems, solutions)
        n_rows, rows = self._n_outputs(samples), self._fitted_rows(samples)
        if len(rows) == n_rows:
            return fitted
        coef, intercept = np.zeros((n_rows, samples.X.shape[1])), np.full(n_rows, ABSENT_SCORE)
        coef[rows], intercept[rows] = fitted
        return coef, intercept

    def _solutions(
        self, samples: Samples, problems: Sequence[LinearProblem], model: Model
    ) -> list[Floats]:
        rows = self._fitted_rows(samples)
        return super()._solutions(samples, problems, (model[0][rows], model[1][rows]))


def signs_of(samples: Samples, positive_class: int) -> Floats:
    signs = np.multiply(samples.y == positive_class, 2.0)
    signs -= 1
    return signs
