from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats, Indices

GROWTH: float

def lowest(values: Floats, count: int) -> Indices: ...
def near_blocks(
    penalty: Penalty, coef: Floats, gradient: Floats, norms: Floats
) -> tuple[Indices, Floats]: ...
