from typing import final

from sklearn_cd._matrix.column_cache import ColumnCache
from sklearn_cd._typing import Floats

@final
class ColumnSweeps:
    def __init__(self, cache: ColumnCache, curvature: Floats) -> None: ...
