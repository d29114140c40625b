"""What the regressors with a piecewise-quadratic loss share."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

import numpy as np

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._estimators.linear.regressor import LinearRegressor
from sklearn_cd._estimators.parameters import Constraint
from sklearn_cd._estimators.run import Run
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.residuals import Residuals, ResidualSpec
from sklearn_cd._models.samples import Samples
from sklearn_cd._problems.linear.certificate import OBJECTIVE_ROUNDING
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

    def _fit_samples(self, run: Run, samples: Samples) -> None:
        """Fit to clipped targets first, if some are huge, as a code for a missing value is."""
        near = self._family().pulled_in(samples)
        if near is not samples:
            super()._fit_samples(run, near)
            if self._report_unclipped(samples, near):
                return
        super()._fit_samples(run, samples)

    def _report_unclipped(self, samples: Samples, near: Samples) -> bool:
        """Turn the certificate into that of the true targets, unless the model follows far ones.

        A clipped sample's share of the gap is at least its dual variable's distance from the slope,
        times its `room` on the straight part of the loss. Moving the target adds that distance
        times the move.
        """
        family, far = self._family(), np.flatnonzero(samples.y != near.y)
        moves, targets = samples.y[far] - near.y[far], near.y[far]
        residuals = targets - samples.X[far] @ self.coef_ - self.intercept_
        room = np.sign(moves) * residuals - self._straight_from()
        if not (room > np.abs(targets - samples.median_and_spread[0]) / 2).all():
            return False
        slopes = samples.weights[far] * np.where(moves > 0, family.cap, family.lower)
        rise = self._objective_scale(samples.total_weight) * float(slopes @ moves)
        factor, rounding = 1 + float((np.abs(moves) / room).max()), OBJECTIVE_ROUNDING * rise
        self.objective_, self.dual_gap_ = self.objective_ + rise, factor * self.dual_gap_ + rounding
        self.history_["objective"] += rise
        self.history_["gap"] = factor * self.history_["gap"] + rounding
        return True

    def _straight_from(self) -> float:
        """Return the size of residual beyond which the fitted loss is a straight line."""
        return self._family().epsilon

    def _traits(self) -> set[str]:
        family = self._family()
        is_smooth = family.smoothing or family.fits_scale
        return super()._traits() - (set() if is_smooth else {"smooth loss"})

    def _keeps_float32(self) -> bool:
        return False
