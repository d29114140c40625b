from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.oracles.majorant import Majorant
from sklearn_cd._solvers.minibatch.parallel import Parallel

class Fista(Parallel):
    def __init__(
        self,
        problem: CoordinateOracle,
        majorant: Majorant,
        line_search: bool = False,
        restart: bool = True,
    ) -> None: ...
