"""The arrays that the kernels were built for. They read raw memory, so nothing else may pass."""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Precision(IntEnum):
    """The kernels' types. Each one's value is its size in bytes."""

    SINGLE = 4
    DOUBLE = 8


# A type of the other byte order is not equal to these.
_PRECISIONS: dict[np.dtype[Any], Precision] = {
    np.dtype(np.float32): Precision.SINGLE,
    np.dtype(np.float64): Precision.DOUBLE,
}


def precision_of(values: NDArray[Any]) -> Precision:
    """Return the type of an aligned array of native floats, and refuse any other array."""
    precision = _PRECISIONS.get(values.dtype)
    if precision is None:
        raise TypeError(f"The kernels take native float32 or float64 values, not {values.dtype}.")
    if not values.flags.aligned:
        raise TypeError("The kernels take only arrays that are aligned in memory.")
    return precision


def require_doubles(values: NDArray[Any]) -> None:
    if precision_of(values) is not Precision.DOUBLE:
        raise TypeError(f"The kernels for graphs take float64 weights, not {values.dtype}.")


def packed(array: NDArray[Any]) -> NDArray[Any]:
    """Return the array, or a copy if it is not C-ordered and aligned."""
    array = np.asarray(array)
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else np.array(array, order="C")


def packed_indices(indices: Any, dtype: type[np.signedinteger[Any]]) -> NDArray[Any]:
    """Return integers of any type as a packed array of `dtype`, in whose range they must be."""
    indices = np.asarray(indices)
    if indices.dtype.kind not in "iu":
        raise TypeError(f"Indices must be integers, not {indices.dtype}.")
    return packed(indices.astype(dtype, copy=False))
