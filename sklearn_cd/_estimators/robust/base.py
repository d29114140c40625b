"""What the regressors with a piecewise-quadratic loss share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.regressor import LinearRegressor
from sklearn_cd._estimators.parameters import Constraint
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.residuals import Residuals, ResidualSpec
from sklearn_cd._typing import Data


class ResidualRegressor(LinearRegressor):
    _constraints: ClassVar[Mapping[str, Constraint]] = LinearModel._constraints

    @with_shared_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X
        y : array-like of shape (n_samples,)
            The targets.
        $sample_weight

        Returns
        -------
        $fitted
        """
        refuse_dask(X, type(self).__name__)
        return self._fit(X, y, sample_weight)

    @abstractmethod
    def _family(self) -> Residuals: ...

    def _spec(self) -> ResidualSpec:
        parts = self._family(), self._penalty(), self._intercept(), self._averages_loss
        return ResidualSpec(type(self).__name__, *parts)

    def _traits(self) -> set[str]:
        family = self._family()
        is_smooth = family.smoothing or family.fits_scale
        return super()._traits() - (set() if is_smooth else {"smooth loss"})

    def _keeps_float32(self) -> bool:
        return False
