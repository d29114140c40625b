from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._typing import Floats

class OrderedSweeps:
    n_updates: int
    progress: float
    first_progress: float
    def __init__(self, problem: CoordinateOracle) -> None: ...
    def run(self, count: int, reduction: float, trail: Floats) -> bool: ...
