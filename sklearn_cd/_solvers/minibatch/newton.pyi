from sklearn_cd._problems.oracles.base import CoordinateOracle
from sklearn_cd._problems.oracles.majorant import Majorant
from sklearn_cd._solvers.minibatch.base import Minibatch

ACCURACY: float

class Newton(Minibatch): ...

class BlockNewton(Newton):
    def __init__(
        self,
        problem: CoordinateOracle,
        majorant: Majorant,
        batch_size: int,
        is_quadratic: bool,
        seed: int = 0,
        line_search: bool = False,
        accuracy: float = ...,
    ) -> None: ...

class ExpectedNewton(Newton):
    def __init__(
        self,
        problem: CoordinateOracle,
        majorant: Majorant,
        batch_size: int,
        is_quadratic: bool,
        seed: int = 0,
        accuracy: float = ...,
    ) -> None: ...
