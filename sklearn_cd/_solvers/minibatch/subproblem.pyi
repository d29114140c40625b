from typing import final

from sklearn_cd._problems.oracles.majorant import Majorant
from sklearn_cd._solvers.minibatch.batch import Batch

@final
class Subproblem:
    def __init__(
        self,
        batch: Batch,
        majorant: Majorant,
        is_quadratic: bool,
        accuracy: float,
        advice: str,
        may_cache: bool = False,
    ) -> None: ...
