from typing import Any

from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._typing import Floats

class BlockSolver:
    def __init__(
        self, blocks: list[Any], units: Floats, design: QuantizedDesign | None = None
    ) -> None: ...
    def __call__(self, rhs: Floats) -> Floats: ...
