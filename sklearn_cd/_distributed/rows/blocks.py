"""Cuts the user's collections into blocks of whole rows."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import Alias, Task, TaskRef
from scipy import sparse

from sklearn_cd._distributed.cluster import futures_in
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.rows.order import is_frame
from sklearn_cd._matrix.sparse import canonical
from sklearn_cd._typing import Data


def row_blocks(data: Data, name: str) -> Parts:
    """Return a Dask array, frame or series as blocks that each have all the columns."""
    if not (hasattr(data, "ndim") and hasattr(type(data), "to_delayed")):
        raise ValueError(
            f"{name} must be a Dask array, DataFrame or Series. Got a {type(data).__name__}."
        )
    if data.ndim not in (1, 2):
        raise ValueError(f"Found array with dim {data.ndim}, while {name} must have 1 or 2.")
    annotations = _annotations(data)
    grid = data.to_delayed(optimize_graph=not annotations)  # fusing tasks would drop them
    rows = grid.reshape(len(grid), -1) if isinstance(grid, np.ndarray) else [[one] for one in grid]
    # Optimising the graph of an array leaves out its futures.
    graph = {**rows[0][0].dask, **futures_in(data)}
    references = [[_reference(graph, block.key) for block in row] for row in rows]
    items = [Task(None, _side_by_side, *row) if row[1:] else row[0] for row in references]
    blocks = Parts(graph, items, annotations=annotations).take(range(len(items)))
    columns = column_names(data)
    return blocks if columns is None else blocks.map(partial(by_name, columns))


def _annotations(data: Data) -> dict[Any, Mapping[str, Any]]:
    """Return what `dask.annotate` attached to each key of an array. Dask's frames keep none."""
    layers = {} if is_frame(data) else getattr(data.__dask_graph__(), "layers", {})
    return {key: each.annotations for each in layers.values() if each.annotations for key in each}


def _reference(graph: Mapping[Any, Any], key: Any) -> TaskRef:
    if key not in graph:
        raise ValueError(f"The Dask collection is broken: its graph lacks the chunk {key}.")
    while isinstance(graph[key], Alias) and graph[key].target != key:
        key = graph[key].target
    return TaskRef(key)


def _side_by_side(*blocks: Any) -> Any:
    if any(sparse.issparse(block) for block in blocks):
        sound = [canonical(block) if sparse.issparse(block) else block for block in blocks]
        return sparse.hstack([sparse.csr_array(block) for block in sound], format="csr")
    return np.hstack(blocks)


def column_names(data: Data) -> Any:
    return data.columns if is_frame(data) and data.ndim == 2 else None


def by_name(columns: Any, block: Any) -> Any:
    """Put a partition's columns in the order that its frame declares, which Dask does not check."""
    found = getattr(block, "columns", None)
    if columns is None or found is None or found.equals(columns) or not len(block):
        return block
    if not (found.is_unique and len(found) == len(columns) and set(found) == set(columns)):
        raise ValueError(
            f"A partition has the columns {list(found)}, but its frame has {list(columns)}."
        )
    return block[columns]


def known_lengths(data: Data) -> list[int] | None:
    """Return the number of rows of each block, if that takes no computing."""
    if is_frame(data) or np.isnan(data.chunks[0]).any():
        return None
    return [int(length) for length in data.chunks[0]]


def blank_row(X: Data) -> Any:
    """Return a row of zeros with the width, the column names and the precision of X."""
    if X.ndim != 2:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data using array.reshape(-1, 1) "
            "if your data has a single feature."
        )
    if is_frame(X):
        import pandas as pd

        dtype = np.float32 if all(kind == np.float32 for kind in X.dtypes) else np.float64
        return pd.DataFrame(np.zeros((1, len(X.columns)), dtype), columns=X.columns)
    if np.isnan(X.shape[1]):
        raise ValueError("The number of columns of X is unknown. Call X.compute_chunk_sizes().")
    return np.zeros((1, X.shape[1]), np.float32 if X.dtype == np.float32 else np.float64)
