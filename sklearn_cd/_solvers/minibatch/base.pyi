from sklearn_cd._problems.coordinates import CoordinateProblem
from sklearn_cd._problems.majorant import Majorant
from sklearn_cd._solvers.minibatch.batch import Batch
from sklearn_cd._solvers.scheme import Scheme

class Minibatch(Scheme):
    batch: Batch
    scale: float
    def __init__(
        self,
        problem: CoordinateProblem,
        majorant: Majorant,
        batch_size: int,
        seed: int = 0,
        line_search: bool = False,
    ) -> None: ...
