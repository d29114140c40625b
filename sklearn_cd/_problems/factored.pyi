from sklearn_cd._matrix.lines import Lines
from sklearn_cd._problems.coordinates import CoordinateProblem
from sklearn_cd._problems.penalty import Penalty
from sklearn_cd._typing import Floats

class FactoredProblem(CoordinateProblem):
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
