"""Paths over the penalty's strength, and the estimators that cross-validate them."""

from sklearn_cd._estimators.path_functions.least_squares import enet_path, lasso_path
from sklearn_cd._estimators.path_functions.logistic import logistic_path
from sklearn_cd._estimators.paths.elastic_net_cv import ElasticNetCV, LassoCV
from sklearn_cd._estimators.paths.logistic_cv import LogisticRegressionCV

__all__ = [
    "ElasticNetCV",
    "LassoCV",
    "LogisticRegressionCV",
    "enet_path",
    "lasso_path",
    "logistic_path",
]
