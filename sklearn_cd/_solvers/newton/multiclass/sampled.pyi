from typing import final

from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._typing import Floats, Indices

def class_thresholds(
    curvature: Floats, leverages: Floats, n_pairs: float, least: float
) -> Floats: ...

@final
class SampledHessian:
    width: int
    n_pairs: int
    n_rows: int
    counts: Indices
    def __init__(
        self,
        design: QuantizedDesign,
        labels: Indices,
        weights: Floats,
        derivative: Floats,
        curvature: Floats,
        leverages: Floats,
        thresholds: Floats,
    ) -> None: ...
    def product(self, direction: Floats) -> Floats: ...
    def of_class(self, k: int) -> tuple[Indices, Floats]: ...
