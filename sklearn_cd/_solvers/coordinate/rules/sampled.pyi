from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._solvers.coordinate.rules.base import Rule

class Sampled(Rule):
    def __init__(self, problem: CoordinateOracle, seed: int = 0, power: float = 0.0) -> None: ...
