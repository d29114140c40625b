from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._typing import Indices

class Rule:
    problem: CoordinateOracle
    def __init__(self, problem: CoordinateOracle, seed: int = 0) -> None: ...
    def choices(self, count: int) -> Indices: ...
