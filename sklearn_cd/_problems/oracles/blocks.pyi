from typing import final

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._typing import Floats, Indices, Mask

MAX_SIZE: int

@final
class BlockHessians:
    is_held: Mask
    def __init__(self, offsets: Indices) -> None: ...
    @staticmethod
    def of_matrix(hessian: Floats, offsets: Indices) -> BlockHessians: ...
    @staticmethod
    def of_columns(
        columns: Lines, offsets: Indices, weights: Floats, sums: Floats | None
    ) -> BlockHessians: ...
    def largest_eigenvalues(self, loose: bool) -> Floats: ...
