from numpy.typing import ArrayLike

from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._solvers.coordinate.rules.base import Rule
from sklearn_cd._typing import Indices

class Hybrid(Rule):
    candidates: ArrayLike
    def __init__(self, problem: CoordinateOracle, seed: int, labels: Indices) -> None: ...
    def regroup(self, labels: Indices) -> None: ...

class Representative(Rule):
    def __init__(self, hybrid: Hybrid, seed: int) -> None: ...
