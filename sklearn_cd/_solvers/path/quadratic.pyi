from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class Quadratic:
    x: Floats
    gradient: Floats
    n_updates: int
    def __init__(self, hessian: Floats) -> None: ...
    def restart(self, gradient_at_zero: Floats, x: Floats) -> None: ...
    def minimise(self, penalty: Penalty, accuracy: float) -> None: ...
