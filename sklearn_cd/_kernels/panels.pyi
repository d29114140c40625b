from typing import Any, final

from numpy.typing import NDArray

from sklearn_cd._typing import Floats, Indices

PANEL_ENTRIES: int
MIN_PANEL_ROWS: int

@final
class Panels:
    n_rows: int
    width: int
    def __init__(self, X: NDArray[Any], columns: Indices | None, shift: Floats) -> None: ...
    def gather(self, rows: Indices, out: Floats) -> Floats: ...
    def gram(self, weights: Floats, constant: float, rough: bool) -> Floats: ...
