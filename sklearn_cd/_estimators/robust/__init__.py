"""The regressors whose loss is piecewise quadratic."""

from sklearn_cd._estimators.robust.huber import HuberRegressor
from sklearn_cd._estimators.robust.quantile import QuantileRegressor
from sklearn_cd._estimators.robust.svr import LinearSVR

__all__ = ["HuberRegressor", "LinearSVR", "QuantileRegressor"]
