"""Generalised linear models of counts and amounts."""

from sklearn_cd._estimators.glm.regressors import GammaRegressor, PoissonRegressor, TweedieRegressor

__all__ = ["GammaRegressor", "PoissonRegressor", "TweedieRegressor"]
