from sklearn_cd._kernels.lines import Lines
from sklearn_cd._typing import Floats, Indices

class Pairs:
    rows: Indices
    def __init__(self, h: Floats, missing: Floats) -> None: ...
    def factors(self, columns: Lines, active: Indices) -> tuple[Lines, Lines, Floats]: ...
