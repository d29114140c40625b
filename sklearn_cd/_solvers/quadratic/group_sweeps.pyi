from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._typing import Floats, Indices

class GroupSweeps:
    x: Floats
    image: Floats
    n_updates: int
    work: float
    def __init__(
        self, columns: Lines, penalty: Penalty, weights: Floats, sums: Floats | None
    ) -> None: ...
    def sweep(self, blocks: Indices) -> float: ...
