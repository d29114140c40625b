from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class ElasticNetPenalty(Penalty):
    def __init__(
        self,
        l1: Floats,
        l2: Floats,
        width: int = 1,
        lower: Floats | None = None,
        upper: Floats | None = None,
    ) -> None: ...

def confined(net: Penalty, lower: Floats, upper: Floats) -> Penalty: ...
