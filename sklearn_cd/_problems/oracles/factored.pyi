from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class FactoredOracle(CoordinateOracle):
    def __init__(
        self,
        plus: Lines,
        minus: Lines,
        diagonal: Floats,
        gradient: Floats,
        x: Floats,
        penalty: Penalty,
        lipschitz: Floats,
    ) -> None: ...
