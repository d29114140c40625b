from numpy.typing import ArrayLike

from sklearn_cd._problems.oracles.base import CoordinateProblem

class Batch:
    members: ArrayLike
    def __init__(
        self, problem: CoordinateProblem, members: ArrayLike, is_dense: bool = False
    ) -> None: ...
