"""What the group models share."""

from typing import Self

from sklearn_cd._estimators.docstrings import with_shared_docs
from sklearn_cd._estimators.linear.base import LinearModel
from sklearn_cd._inputs.dask import refuse_dask
from sklearn_cd._models.groups import GroupSpec
from sklearn_cd._typing import Data, Float


class GroupModel(LinearModel):
    """`_strengths` gives the factor on the group penalty first."""

    groups: Data
    l1_ratio: Float
    penalty_weights: Data

    @with_shared_docs
    def fit(self, X: Data, y: Data, sample_weight: Data = None) -> Self:
        """Fit the model.

        Parameters
        ----------
        $X
        $y
        $sample_weight

        Returns
        -------
        $fitted
        """
        refuse_dask(X, type(self).__name__)
        return self._fit(X, y, sample_weight)

    def _penalty(self) -> GroupSpec:
        return GroupSpec(self.groups, float(self.l1_ratio), self.penalty_weights)
