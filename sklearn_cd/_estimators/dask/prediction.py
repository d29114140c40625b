"""Predictions on a Dask collection, as a lazy Dask array."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from numbers import Number
from typing import Any
from uuid import uuid4

import dask.array as da
import numpy as np
from dask.task_spec import Task
from numpy.typing import NDArray
from sklearn.base import BaseEstimator

from sklearn_cd._distributed.parts import Parts, layered
from sklearn_cd._distributed.rows.blocks import blank_row, known_lengths, row_blocks
from sklearn_cd._distributed.rows.pairing import paired_in_order
from sklearn_cd._inputs.checks import check_features
from sklearn_cd._models.predictor import Predictor, RowFunction
from sklearn_cd._typing import Data


def lazy_scores(estimator: BaseEstimator, predictor: Predictor, X: Data, offset: Data) -> Any:
    """Return the scores, with the row chunks of X, for the model as it is now."""
    blocks, predictor = row_blocks(X, "X"), deepcopy(predictor)
    row = check_features(estimator, blank_row(X), reset=False)
    if offset is None or isinstance(offset, Number):
        empty = predictor(row, offset)[:0]
        return _mapped("scores", partial(predictor, offset=offset), empty, known_lengths(X), blocks)
    rows, empty = paired_in_order(X, offset=offset), predictor(row, 0.0)[:0]
    return _mapped("scores", predictor, empty, rows.lengths, rows.X, rows.columns["offset"])


def lazy_map(function: RowFunction, scores: Data) -> Any:
    empty = function(np.zeros((1, *scores.shape[1:]), scores.dtype))[:0]
    blocks = row_blocks(scores, "scores")
    return _mapped("predict", deepcopy(function), empty, known_lengths(scores), blocks)


def _mapped(
    name: str,
    function: Callable[..., Any],
    empty: NDArray[Any],
    lengths: list[int] | None,
    blocks: Parts,
    *others: Parts,
) -> da.Array:
    """`empty` has the type of the results, and their shape but for the rows."""
    results = blocks.map(partial(_apply, function, empty), *others)
    name, trailing = f"{name}-{uuid4().hex}", (0,) * (empty.ndim - 1)
    graph = dict(results.graph)
    for index, task in enumerate(results.items):
        key = (name, index, *trailing)
        graph[key] = Task(key, task.func, *task.args)
    chunks = (tuple(lengths or [np.nan] * len(blocks)), *((size,) for size in empty.shape[1:]))
    return da.Array(layered(graph, results.annotations, name), name, chunks, meta=empty)


def _apply(function: Callable[..., Any], empty: NDArray[Any], *blocks: Any) -> NDArray[Any]:
    return function(*blocks).astype(empty.dtype, copy=False) if blocks[0].shape[0] else empty
