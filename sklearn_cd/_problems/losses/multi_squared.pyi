from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats

class MultiSquaredLoss(Loss):
    targets: Floats
    def __init__(self, targets: Floats, weights: Floats) -> None: ...
