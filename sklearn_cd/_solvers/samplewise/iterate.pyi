from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class Iterate:
    def __init__(self, rows: Lines, coef: Floats, drift: Floats) -> None: ...
    def current(self) -> Floats: ...

class EagerIterate(Iterate):
    def __init__(
        self, rows: Lines, penalty: Penalty, curvatures: Floats, coef: Floats, drift: Floats
    ) -> None: ...

class ReplayedIterate(EagerIterate): ...
