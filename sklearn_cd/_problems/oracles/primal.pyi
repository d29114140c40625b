from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class PrimalOracle(CoordinateOracle):
    def __init__(
        self,
        columns: Lines,
        loss: Loss,
        penalty: Penalty,
        lipschitz: Floats,
        coef: Floats,
        fixed_steps: bool = False,
    ) -> None: ...
    def local_curvatures(self) -> Floats: ...
