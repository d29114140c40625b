"""Predictions on a Dask collection, as a lazy Dask array."""

from copy import deepcopy
from functools import partial
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.task_spec import Task
from numpy.typing import NDArray

from sklearn_cd._distributed.blocks import blank_row, known_lengths, row_blocks
from sklearn_cd._distributed.parts import layered
from sklearn_cd._typing import Data


def predict_lazily(estimator: Any, method: str, X: Data) -> da.Array:
    """Return the method's results, with the row chunks of X, for the model as it is now."""
    blocks = row_blocks(X, "X")
    # Raises at once if the estimator is not fitted, or if the columns are wrong.
    empty = getattr(estimator, method)(blank_row(X))[:0]
    predict = partial(_predict_block, deepcopy(estimator), method, empty)
    name, trailing = f"{method}-{uuid4().hex}", (0,) * (empty.ndim - 1)
    graph = dict(blocks.graph)
    for index, source in enumerate(blocks.items):
        key = (name, index, *trailing)
        graph[key] = Task(key, predict, source)
    lengths: Any = known_lengths(X) or (np.nan,) * len(blocks)
    chunks = (tuple(lengths), *((size,) for size in empty.shape[1:]))
    return da.Array(layered(graph, blocks.annotations, name), name, chunks, meta=empty)


def _predict_block(estimator: Any, method: str, empty: NDArray[Any], block: Any) -> NDArray[Any]:
    if not block.shape[0]:
        return empty
    return getattr(estimator, method)(block).astype(empty.dtype, copy=False)
