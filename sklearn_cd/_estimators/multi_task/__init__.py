"""Least squares on several targets that share one set of features."""

from sklearn_cd._estimators.multi_task.cv import MultiTaskElasticNetCV, MultiTaskLassoCV
from sklearn_cd._estimators.multi_task.elastic_net import MultiTaskElasticNet, MultiTaskLasso

__all__ = ["MultiTaskElasticNet", "MultiTaskElasticNetCV", "MultiTaskLasso", "MultiTaskLassoCV"]
