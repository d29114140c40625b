"""Types used in annotations."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
#: What a user may pass as data: an array, a list, a data frame or a SciPy sparse matrix.
Data: TypeAlias = Any

# What a user may pass as a scalar parameter: grids and searches yield NumPy's scalars.
Bool: TypeAlias = bool | np.bool_
Int: TypeAlias = int | np.integer[Any]
Float: TypeAlias = float | np.floating[Any] | np.integer[Any]
