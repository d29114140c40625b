from sklearn_cd._problems.linear import LinearProblem
from sklearn_cd._solvers.samplewise.base import Samplewise
from sklearn_cd._typing import Floats

HINGE_SMOOTHNESS: float

class Spdc(Samplewise):
    momentum: float
    def __init__(
        self, problem: LinearProblem, coef: Floats, dual: Floats, seed: int = 0
    ) -> None: ...
    def dual(self) -> Floats: ...
