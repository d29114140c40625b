"""Reads pandas' sparse columns, whose fill value scikit-learn's validation takes for zero."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from sklearn_cd._typing import Data


def frame_values(X: Data) -> Data:
    """Return a frame of sparse columns as a CSC matrix. Any other gets dense columns only."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(X, pandas.DataFrame):
        return X
    if X.size and all(
        isinstance(dtype, pandas.SparseDtype) and dtype.subtype.kind in "biuf" for dtype in X.dtypes
    ):
        return _compressed([column.array for _, column in X.items()])
    return dense_values(X)


def dense_values(data: Data) -> Data:
    """Return a frame with its sparse columns made dense, and anything else as it is."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(data, pandas.DataFrame):
        return data
    if not any(isinstance(dtype, pandas.SparseDtype) for dtype in data.dtypes):
        return data
    columns = (column.array for _, column in data.items())
    dense = (np.asarray(each) if hasattr(each, "sp_values") else each for each in columns)
    return pandas.DataFrame(dict(enumerate(dense)))


def _compressed(columns: list[Any]) -> Any:
    is_single = all(column.dtype.subtype == np.float32 for column in columns)
    dtype = np.float32 if is_single else np.float64
    rows, values = zip(*(_entries(column, dtype) for column in columns), strict=True)
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    shape = len(columns[0]), len(columns)
    return sparse.csc_array((np.concatenate(values), np.concatenate(rows), starts), shape=shape)


def _entries(column: Any, dtype: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the rows and the values of a column's entries that need not be zero."""
    rows, fill = column.sp_index.indices, column.fill_value
    fill = fill if np.isscalar(fill) else np.nan
    if fill == 0:
        return rows, column.sp_values.astype(dtype, copy=False)
    values = np.full(len(column), fill, dtype)
    values[rows] = column.sp_values
    rows = np.flatnonzero(values).astype(np.int32)
    return rows, values[rows]
