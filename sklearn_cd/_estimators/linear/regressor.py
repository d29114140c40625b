"""What the regressors share."""

from collections.abc import Mapping
from typing import Any, ClassVar

from numpy.typing import NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags

from sklearn_cd._estimators.linear.base import LinearModel, per_row, scored_on_dask
from sklearn_cd._estimators.parameters import BOOLEAN, NONE, Constraint, either, integer
from sklearn_cd._models.family import Model
from sklearn_cd._models.regression import LeastSquares
from sklearn_cd._models.samples import Samples
from sklearn_cd._typing import Data


class LinearRegressor(LinearModel, RegressorMixin, BaseEstimator):
    """A model of real targets. For a new loss, `_family` returns `Regression(TheLoss)`."""

    _constraints: ClassVar[Mapping[str, Constraint]] = {
        **LinearModel._constraints,
        "max_iter": either(integer(1), NONE),
        "copy_X": BOOLEAN,
        "positive": BOOLEAN,
    }

    def predict(self, X: Data) -> NDArray[Any]:
        """Predict the targets.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples.

        Returns
        -------
        ndarray of shape (n_samples,) or (n_samples, n_targets)
            The predictions.
        """
        return per_row(self._response(), self._scores(X))

    score = scored_on_dask(RegressorMixin.score)

    def _format_model(self, samples: Samples, model: Model) -> tuple[Any, Any]:
        coef, intercept = model
        coef = coef[0] if len(coef) == 1 else coef
        if not self.fit_intercept:
            return coef, 0.0
        return coef, intercept[0] if samples.y.ndim == 1 else intercept

    def _format_n_iter(self, counts: list[int]) -> Any:
        return counts[0] if len(counts) == 1 else counts


class LeastSquaresRegressor(LinearRegressor):
    """Half the squared loss, on one target or several."""

    def _family(self) -> LeastSquares:
        return LeastSquares(is_centred=self._intercept().is_free)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
