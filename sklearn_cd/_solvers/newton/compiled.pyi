from typing import final

from sklearn_cd._matrix.column_cache import ColumnCache
from sklearn_cd._problems.losses import Loss
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._solvers.newton.armijo import Segment
from sklearn_cd._solvers.newton.kept_hessian import KeptHessian
from sklearn_cd._typing import Floats

ROUNDING_LEVEL: float

@final
class Newton(Segment):
    loss: Loss
    x: Floats
    gradient: Floats
    scores: Floats
    dual: Floats
    loss_value: float
    offset: float
    n_steps: int
    n_updates: int
    def __init__(
        self,
        cache: ColumnCache,
        loss: Loss,
        norms: Floats,
        is_centred: bool,
        hessian: KeptHessian | None = None,
    ) -> None: ...
    def restart(self, penalty: Penalty, x: Floats, offset: float) -> None: ...
    def finish(self, max_steps: int) -> None: ...
    def minimise(self, accuracy: float, max_steps: int) -> None: ...
