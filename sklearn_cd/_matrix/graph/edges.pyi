import numpy as np
from numpy.typing import NDArray

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._typing import Floats

class Edges:
    def __init__(
        self, rows: NDArray[np.int32], columns: NDArray[np.int32], weights: Floats
    ) -> None: ...
    def add(self, source: Floats, target: Floats, factor: float = 1.0) -> Floats: ...

def triangles(lines: Lines) -> tuple[Edges, Edges]: ...
