from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats

class PiecewiseQuadraticLoss(Loss):
    targets: Floats
    signs: Floats
    lower: float
    cap: float
    smoothing: float
    epsilon: float
    def __init__(
        self,
        targets: Floats,
        weights: Floats,
        lower: float,
        cap: float,
        smoothing: float = 0,
        epsilon: float = 0,
        signs: Floats | None = None,
    ) -> None: ...
    def smoothed_around(self, dual: Floats, amount: float) -> PiecewiseQuadraticLoss: ...

class HingeLoss(PiecewiseQuadraticLoss):
    def __init__(
        self,
        signs: Floats,
        weights: Floats,
        smoothing: float,
        cap: float,
        margins: Floats | None = None,
    ) -> None: ...
    def smoothed_around(self, dual: Floats, amount: float) -> HingeLoss: ...
