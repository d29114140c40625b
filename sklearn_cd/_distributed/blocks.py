"""Cuts the user's collections into blocks of whole rows, the same rows for X, y and the weights."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from dask.task_spec import Alias, Task, TaskRef
from numpy.typing import NDArray
from scipy import sparse

from sklearn_cd._distributed import is_dask
from sklearn_cd._distributed.cluster import futures_in
from sklearn_cd._distributed.parts import Parts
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
    grid = data.to_delayed()
    rows = grid.reshape(len(grid), -1) if isinstance(grid, np.ndarray) else [[one] for one in grid]
    # Optimising the graph of an array leaves out its futures.
    graph = {**rows[0][0].dask, **futures_in(data)}
    references = [[_reference(graph, block.key) for block in row] for row in rows]
    items = [Task(None, _side_by_side, *row) if row[1:] else row[0] for row in references]
    return Parts(graph, items).take(range(len(items)))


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


def filled_blocks(X: Data) -> tuple[Parts, list[int]]:
    """Return the blocks of X that have rows, and their lengths."""
    blocks = row_blocks(X, "X")
    lengths = known_lengths(X) or _measure_lengths(blocks)
    if not any(lengths):
        raise ValueError("Found array with 0 sample(s) while a minimum of 1 is required.")
    positions = [position for position, length in enumerate(lengths) if length]
    return blocks.take(positions).bundled(), [lengths[position] for position in positions]


def known_lengths(data: Data) -> list[int] | None:
    """Return the number of rows of each block, if that takes no computing."""
    if _is_frame(data) or np.isnan(data.chunks[0]).any():
        return None
    return [int(length) for length in data.chunks[0]]


def _measure_lengths(blocks: Parts) -> list[int]:
    return blocks.map(_length).compute("length")


def _length(block: Any) -> int:
    return int(block.shape[0])


def _is_frame(data: Data) -> bool:
    return not hasattr(type(data), "chunks")


def blank_row(X: Data) -> Any:
    """Return a row of zeros with the width, the column names and the precision of X."""
    if X.ndim != 2:
        raise ValueError(
            "Expected 2D array, got 1D array instead. Reshape your data using array.reshape(-1, 1) "
            "if your data has a single feature."
        )
    if _is_frame(X):
        import pandas as pd

        dtype = np.float32 if all(kind == np.float32 for kind in X.dtypes) else np.float64
        return pd.DataFrame(np.zeros((1, len(X.columns)), dtype), columns=X.columns)
    if np.isnan(X.shape[1]):
        raise ValueError("The number of columns of X is unknown. Call X.compute_chunk_sizes().")
    return np.zeros((1, X.shape[1]), np.float32 if X.dtype == np.float32 else np.float64)


def aligned(data: Data, lengths: Sequence[int], name: str) -> Parts:
    """Return y or the weights, from Dask or from memory, as arrays of these lengths."""
    ends = np.cumsum(lengths, dtype=np.intp)
    spans = [(end - length, end) for end, length in zip(ends, lengths, strict=True)]
    if not is_dask(data):
        values = np.atleast_1d(data)
        _check_total(len(values), ends[-1], name)
        return Parts.of([values[start:end] for start, end in spans])
    blocks = row_blocks(data, name)
    if not blocks.is_resident:  # reading them again may mean reading X
        blocks = blocks.persist(name)
    edges = np.cumsum([0, *(known_lengths(data) or _measure_lengths(blocks))], dtype=np.intp)
    _check_total(edges[-1], ends[-1], name)
    items = []
    for start, end in spans:
        sources = range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end))
        sources_with_rows = [i for i in sources if edges[i] < edges[i + 1]]
        cuts = [slice(max(start - edges[i], 0), end - edges[i]) for i in sources_with_rows]
        items.append(
            Task(None, partial(_splice, cuts), *(blocks.items[i] for i in sources_with_rows))
        )
    return Parts(blocks.graph, items)


def _check_total(found: int, n_samples: int, name: str) -> None:
    if found != n_samples:
        raise ValueError(
            "Found input variables with inconsistent numbers of samples: "
            f"{[int(n_samples), int(found)]}, in X and {name}."
        )


def _splice(cuts: Sequence[slice], *blocks: Any) -> NDArray[Any]:
    pieces = (getattr(block, "iloc", block)[cut] for block, cut in zip(blocks, cuts, strict=True))
    arrays = [np.asarray(piece) for piece in pieces]
    return np.concatenate(arrays) if arrays[1:] else arrays[0]
