from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats

class HingeLoss(Loss):
    signs: Floats
    smoothing: float
    cap: float
    def __init__(
        self,
        signs: Floats,
        weights: Floats,
        smoothing: float,
        cap: float,
        margins: Floats | None = None,
    ) -> None: ...
    def smoothed_around(self, dual: Floats, amount: float) -> HingeLoss: ...
