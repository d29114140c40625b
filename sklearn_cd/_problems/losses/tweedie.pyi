from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats

LOWEST_SCORE: float

class TweedieLoss(Loss):
    def __init__(
        self,
        targets: Floats,
        weights: Floats,
        power: float,
        offset: Floats | float = 0.0,
        unit: float = 1,
    ) -> None: ...

def constant_sums(
    targets: Floats, weights: Floats, power: float, offset: Floats | float
) -> Floats: ...
