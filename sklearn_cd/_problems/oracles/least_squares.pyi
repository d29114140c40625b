from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class LeastSquaresOracle(CoordinateOracle):
    def __init__(
        self,
        columns: Lines,
        slopes: Floats,
        weights: Floats,
        sums: Floats | None,
        penalty: Penalty,
        lipschitz: Floats,
        coef: Floats,
        scores: Floats,
    ) -> None: ...
    def best_intercept(self) -> float: ...
