from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.oracles.majorant import Majorant
from sklearn_cd._solvers.coordinate.scheme import Scheme
from sklearn_cd._solvers.minibatch.batch import Batch

class Minibatch(Scheme):
    batch: Batch
    scale: float
    def __init__(
        self,
        problem: CoordinateOracle,
        majorant: Majorant,
        batch_size: int,
        seed: int = 0,
        line_search: bool = False,
    ) -> None: ...
