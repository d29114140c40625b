"""The estimators with a group penalty."""

from sklearn_cd._estimators.groups.lasso import GroupLasso
from sklearn_cd._estimators.groups.logistic import GroupLogisticRegression

__all__ = ["GroupLasso", "GroupLogisticRegression"]
