from sklearn_cd._problems.coordinates import CoordinateProblem
from sklearn_cd._solvers.rules.base import Rule

class Sampled(Rule):
    def __init__(self, problem: CoordinateProblem, seed: int = 0, power: float = 0) -> None: ...
