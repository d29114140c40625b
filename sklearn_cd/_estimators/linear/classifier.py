"""What the linear classifiers share."""

from collections.abc import Mapping
from functools import partial
from typing import Any, ClassVar, Self

from numpy.typing import NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.validation import check_is_fitted

from sklearn_cd._estimators.linear.base import LinearModel, as_sparse, per_row, scored_on_dask
from sklearn_cd._estimators.parameters import (
    CLASS_WEIGHT,
    POSITIVE,
    Constraint,
)
from sklearn_cd._models.predictor import RowFunction
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Data


class LinearClassifier(LinearModel, ClassifierMixin, BaseEstimator):
    """Two classes have one row of coefficients, for the second class; more have a row each."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearModel._constraints,
        "class_weight": CLASS_WEIGHT,
        "intercept_scaling": POSITIVE,
    }

    class_weight: Any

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
        return per_row(self._response(), scores)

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

    def _samples(self, X: Any, y: Data, sample_weight: Data, offset: Data = None) -> Samples:
        samples = super()._samples(X, y, sample_weight, offset)
        self.classes_ = samples.classes
        return samples

    def _response(self) -> RowFunction:
        return partial(_best_classes, self.classes_)


def _best_classes(classes: NDArray[Any], scores: NDArray[Any]) -> NDArray[Any]:
    if scores.size == len(scores):
        return classes[(scores.ravel() > 0) * (len(classes) - 1)]
    return classes[scores.argmax(axis=1)]
