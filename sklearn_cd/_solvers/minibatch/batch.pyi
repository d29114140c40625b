from typing import final

from numpy.typing import ArrayLike

from sklearn_cd._problems.oracles.base import CoordinateOracle

@final
class Batch:
    members: ArrayLike
    def __init__(
        self, problem: CoordinateOracle, members: ArrayLike, is_dense: bool = False
    ) -> None: ...
    def use_threads(self, read_cost: float, move_cost: float) -> None: ...
