from collections.abc import Callable

from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

def objective_and_gap(
    penalty: Penalty,
    x: Floats,
    gradient: Floats,
    loss: float,
    loss_gap: Callable[[float], float] | None,
) -> tuple[float, float]: ...
