from numpy.typing import ArrayLike

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class DualOracle(CoordinateOracle):
    rows: Lines
    loss: Loss
    augmented: Penalty
    width: int
    coef: ArrayLike
    def __init__(
        self,
        rows: Lines,
        loss: Loss,
        penalty: Penalty,
        rho: Floats,
        centre: Floats,
        dual: Floats,
    ) -> None: ...
