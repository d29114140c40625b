from sklearn_cd._matrix.lines import Lines
from sklearn_cd._problems.coordinates import CoordinateProblem
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalty import Penalty
from sklearn_cd._typing import Floats

class PrimalProblem(CoordinateProblem):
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
