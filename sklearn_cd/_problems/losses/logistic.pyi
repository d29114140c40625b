from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats

class LogisticLoss(Loss):
    signs: Floats
    def __init__(self, signs: Floats, weights: Floats) -> None: ...
