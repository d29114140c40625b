from sklearn_cd._kernels.lines import Lines
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Floats

def step_and_expand(
    rows: Lines, loss: Loss, scores: Floats, slopes: Floats, offset: float
) -> tuple[Floats, Floats, tuple[float, Floats, Floats], Floats]: ...
