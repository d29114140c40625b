"""Losses: weighted sums over the samples of a convex function of their scores."""

from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._problems.losses.crammer_singer import CrammerSingerLoss
from sklearn_cd._problems.losses.logistic import LogisticLoss
from sklearn_cd._problems.losses.multi_squared import MultiSquaredLoss
from sklearn_cd._problems.losses.piecewise import HingeLoss, PiecewiseQuadraticLoss
from sklearn_cd._problems.losses.softmax import SoftmaxLoss
from sklearn_cd._problems.losses.squared import SquaredLoss
from sklearn_cd._problems.losses.tweedie import TweedieLoss

__all__ = [
    "CrammerSingerLoss",
    "HingeLoss",
    "LogisticLoss",
    "Loss",
    "MultiSquaredLoss",
    "PiecewiseQuadraticLoss",
    "SoftmaxLoss",
    "SquaredLoss",
    "TweedieLoss",
]
