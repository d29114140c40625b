from sklearn_cd._matrix.lines import Lines
from sklearn_cd._problems.losses import Loss
from sklearn_cd._typing import Floats

class SmallNewton:
    def __init__(self, rows: Lines, loss: Loss, l2: Floats, coef: Floats) -> None: ...
    def run(self, max_steps: int) -> tuple[Floats, int]: ...
