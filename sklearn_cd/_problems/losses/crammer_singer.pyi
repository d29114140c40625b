from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats, Indices

class CrammerSingerLoss(Loss):
    labels: Indices
    smoothing: float
    def __init__(
        self,
        labels: Indices,
        weights: Floats,
        n_classes: int,
        smoothing: float = 0.0,
        margins: Floats | None = None,
    ) -> None: ...
    def smoothed_around(self, dual: Floats, amount: float) -> CrammerSingerLoss: ...
