from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class GramOracle(CoordinateOracle):
    def __init__(
        self, hessian: Floats, gradient: Floats, x: Floats, penalty: Penalty, lipschitz: Floats
    ) -> None: ...
    def jump(self, x: Floats) -> None: ...
