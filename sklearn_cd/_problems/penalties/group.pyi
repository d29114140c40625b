from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats, Indices

class GroupPenalty(Penalty):
    norm_factors: Floats
    def __init__(
        self, starts: Indices, norm_factors: Floats, l1: Floats, l2: Floats, width: int = 1
    ) -> None: ...
