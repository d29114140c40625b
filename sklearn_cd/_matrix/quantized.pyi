from typing import final

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._kernels.panels import Panels
from sklearn_cd._typing import Floats, Indices

@final
class QuantizedDesign:
    n_rows: int
    n_columns: int
    n_entries: int
    column_norms: Floats
    leverages: Floats
    def __init__(self, panels: Panels, constant: float, squares: Floats) -> None: ...
    def without_light_rows(self, weights: Floats, share: float) -> QuantizedDesign: ...
    def scaled_rows(self, rows: Indices, factors: Floats) -> NDArray[np.float32]: ...
    def matvec(self, coef: Floats) -> Floats: ...
    def rmatvec(self, values: Floats) -> Floats: ...
    def normal_product(self, weights: Floats, coef: Floats) -> Floats: ...
