from sklearn_cd._problems.linear.problem import LinearProblem
from sklearn_cd._solvers.samplewise.base import Samplewise
from sklearn_cd._typing import Floats

class Svrg(Samplewise):
    steps_since_snapshot: int
    def __init__(
        self,
        problem: LinearProblem,
        coef: Floats,
        seed: int = 0,
        step_size: float | None = None,
        interval: int = 0,
        power: float = 1.0,
    ) -> None: ...
    def start(self, coef: Floats, curvatures: Floats, step_size: float | None = None) -> None: ...
