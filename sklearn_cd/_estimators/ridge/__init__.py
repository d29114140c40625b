"""Least squares, the ridge classifier, and the cross-validated ridge models."""

from sklearn_cd._estimators.ridge.classifier import RidgeClassifier
from sklearn_cd._estimators.ridge.classifier_cv import RidgeClassifierCV
from sklearn_cd._estimators.ridge.least_squares import LinearRegression
from sklearn_cd._estimators.ridge.regressor_cv import RidgeCV

__all__ = ["LinearRegression", "RidgeCV", "RidgeClassifier", "RidgeClassifierCV"]
