"""The linear estimators."""

from sklearn_cd._estimators.linear.elastic_net import ElasticNet, Lasso
from sklearn_cd._estimators.linear.logistic import L1LogisticRegression, LogisticRegression
from sklearn_cd._estimators.linear.ridge import Ridge
from sklearn_cd._estimators.linear.svm import LinearSVC

__all__ = [
    "ElasticNet",
    "L1LogisticRegression",
    "Lasso",
    "LinearSVC",
    "LogisticRegression",
    "Ridge",
]
