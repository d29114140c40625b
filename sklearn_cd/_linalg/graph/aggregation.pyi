import numpy as np
from numpy.typing import NDArray

from sklearn_cd._kernels.lines import Lines
from sklearn_cd._typing import Floats, Indices

def aggregate(rows: Lines, degrees: Floats) -> tuple[NDArray[np.int32], int]: ...
def merge(
    rows: Lines, degrees: Floats, group: NDArray[np.int32], n_groups: int
) -> tuple[Lines, Floats]: ...
def gather(x: Floats, shares: Floats, group: Indices, n_groups: int) -> Floats: ...
