from typing import final

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._typing import Floats, Indices

@final
class ColumnCache:
    n_rows: int
    n_columns: int
    n_entries: int
    def __init__(self, n_rows: int) -> None: ...
    def extend(self, lines: Lines) -> None: ...
    def dots(self, values: Floats, chosen: Indices) -> Floats: ...
    def add_products(self, factors: Floats, out: Floats) -> None: ...
    def fill_gram(
        self, weights: Floats, chosen: Indices, is_centred: bool, out: Floats, n_known: int = 0
    ) -> None: ...
