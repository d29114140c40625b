from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._solvers.samplewise.iterate import Iterate
from sklearn_cd._typing import Floats

def make_iterate(
    rows: Lines, penalty: Penalty, curvatures: Floats, coef: Floats, drift: Floats
) -> Iterate: ...

class LazyIterate(Iterate):
    def __init__(
        self, rows: Lines, penalty: Penalty, curvatures: Floats, coef: Floats, drift: Floats
    ) -> None: ...
