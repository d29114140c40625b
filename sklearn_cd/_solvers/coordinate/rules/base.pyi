from sklearn_cd._problems.oracles.base import CoordinateProblem
from sklearn_cd._typing import Indices

class Rule:
    problem: CoordinateProblem
    def __init__(self, problem: CoordinateProblem, seed: int = 0) -> None: ...
    def choices(self, count: int) -> Indices: ...
