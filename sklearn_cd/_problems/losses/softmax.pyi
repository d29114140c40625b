from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats, Indices

class SoftmaxLoss(Loss):
    labels: Indices
    def __init__(self, labels: Indices, weights: Floats, n_classes: int) -> None: ...
    def probabilities(self, derivative: Floats, rows: slice = ...) -> Floats: ...
