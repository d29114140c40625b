import numpy as np
from numpy.typing import ArrayLike

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._typing import Floats, Indices

class Majorant:
    starts: ArrayLike
    is_dense: bool
    def product(self, vector: Floats) -> Floats: ...
    def overlap(self, lipschitz: ArrayLike, rng: np.random.Generator) -> float: ...

class GramMajorant(Majorant):
    def __init__(
        self, lines: Lines, weights: Floats, starts: Indices, means: Floats | None = None
    ) -> None: ...

class GraphMajorant(Majorant):
    def __init__(self, lines: Lines, scales: Floats | None = None) -> None: ...
