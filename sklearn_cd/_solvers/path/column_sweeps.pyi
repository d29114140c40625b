from sklearn_cd._matrix.column_cache import ColumnPool
from sklearn_cd._typing import Floats

class ColumnSweeps:
    def __init__(self, pool: ColumnPool, curvature: Floats) -> None: ...
