from sklearn_cd._problems.losses.base import Loss
from sklearn_cd._typing import Floats

class FisherScoringLoss(Loss):
    def __init__(
        self,
        targets: Floats,
        weights: Floats,
        power: float,
        has_log_link: bool,
        offset: Floats | float = 0.0,
        unit: float = 1,
    ) -> None: ...
