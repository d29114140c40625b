from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class SharedGramOracle(CoordinateOracle):
    def __init__(self, gram: Floats, gradient: Floats, coef: Floats, penalty: Penalty) -> None: ...
    def place(self, coef: Floats, gradient: Floats) -> None: ...
    def point(self) -> tuple[Floats, Floats]: ...

class ResidualOracle(CoordinateOracle):
    def __init__(
        self,
        columns: Lines,
        loss: Loss,
        squares: Floats,
        penalty: Penalty,
        coef: Floats,
        derivative: Floats,
    ) -> None: ...
