from sklearn_cd._problems.coordinates import CoordinateProblem
from sklearn_cd._typing import Floats

class Sweeps:
    n_active: int
    n_updates: int
    progress: float
    def __init__(self, problem: CoordinateProblem) -> None: ...
    def restore(self) -> None: ...

class OrderedSweeps(Sweeps):
    first_progress: float
    def run(self, count: int, reduction: float, trail: Floats) -> bool: ...

class ShrinkingSweeps(Sweeps):
    def __init__(self, problem: CoordinateProblem, seed: int, spread: float) -> None: ...
    def run(self, n_updates: int, progress: float) -> None: ...
