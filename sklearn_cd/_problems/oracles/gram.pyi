from sklearn_cd._problems.oracles.base import CoordinateProblem
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats

class GramProblem(CoordinateProblem):
    def __init__(
        self, hessian: Floats, gradient: Floats, x: Floats, penalty: Penalty, lipschitz: Floats
    ) -> None: ...
    def jump(self, x: Floats) -> None: ...
    def solve_on_face(self, max_steps: int) -> bool: ...
