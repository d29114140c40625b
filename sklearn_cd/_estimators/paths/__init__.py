"""Paths over the penalty's strength, the estimators that cross-validate them, and groups."""

from sklearn_cd._estimators.groups import GroupLasso, GroupLogisticRegression

__all__ = ["GroupLasso", "GroupLogisticRegression"]
