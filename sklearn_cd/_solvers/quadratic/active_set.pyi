from typing import final

from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

def subspace_minimise(oracle: GramOracle, max_steps: int) -> bool: ...

@final
class Quadratic:
    x: Floats
    gradient: Floats
    n_updates: int
    def __init__(self, hessian: Floats, damping: float = ...) -> None: ...
    def refresh(self) -> None: ...
    def restart(self, gradient_at_zero: Floats, x: Floats) -> None: ...
    def minimise(self, penalty: Penalty, accuracy: float) -> None: ...
