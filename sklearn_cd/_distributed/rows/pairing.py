"""Gives each block of X its own rows of y and of the weights, or raises if that is in doubt."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Number
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from dask.task_spec import Task
from numpy.typing import NDArray

from sklearn_cd._distributed.parts import Parts
from sklearn_cd._distributed.rows import order
from sklearn_cd._distributed.rows.blocks import by_name, column_names, known_lengths, row_blocks
from sklearn_cd._distributed.rows.order import Mark
from sklearn_cd._inputs.dask import is_dask
from sklearn_cd._typing import Data


class Paired(NamedTuple):
    """The blocks of X that have rows, and arrays for the same rows."""

    X: Parts
    lengths: list[int]
    #: By name, those of y, the weights and the offset that differ from row to row.
    columns: dict[str, Parts]


def paired(X: Data, **columns: Data) -> Paired:
    """The rows may come in another order than the user's."""
    columns = {name: data for name, data in columns.items() if _has_rows(name, data)}
    members = [X, *columns.values()]
    if any(map(order.may_vary, members)) and order.are_of_one_frame(members):
        return _from_one_frame(members, list(columns))
    return paired_in_order(X, **columns)


def paired_in_order(X: Data, **columns: Data) -> Paired:
    blocks, marks = _measured(X, "X")
    blocks, lengths = _filled(blocks, marks)
    return Paired(
        blocks, lengths, {name: _aligned(data, marks, name) for name, data in columns.items()}
    )


def _has_rows(name: str, data: Data) -> bool:
    return name == "y" or not (data is None or isinstance(data, Number))


def _from_one_frame(members: Sequence[Data], names: Sequence[str]) -> Paired:
    partitions = order.zipped(members).to_delayed(optimize_graph=False)
    together = Parts.at_keys(dict(partitions[0].dask), [each.key for each in partitions])
    together = together.take(range(len(together)))
    named = together.map(partial(_each_by_name, [column_names(each) for each in members]))
    rows, lengths = _filled(*order.settled(named))
    X, *others = (rows.map(itemgetter(position)) for position in range(len(members)))
    # Persisted, since to read them again would be to read X.
    kept = (each.map(np.asarray).persist("column") for each in others)
    return Paired(X, lengths, dict(zip(names, kept, strict=True)))


def _each_by_name(names: Sequence[Any], blocks: Sequence[Any]) -> list[Any]:
    return [by_name(columns, block) for columns, block in zip(names, blocks, strict=True)]


def _measured(data: Data, name: str) -> tuple[Parts, list[Mark]]:
    """Return blocks that may be paired by position, with their lengths."""
    blocks = row_blocks(data, name)
    order.refuse_shuffled(blocks, name)
    if order.may_vary(data):
        return order.watched(blocks)
    if name != "X" and not blocks.is_resident:  # reading them again may mean reading X
        blocks = blocks.persist(name)
    lengths = known_lengths(data) or blocks.map(_length).compute("length")
    return blocks, [Mark(length) for length in lengths]


def _length(block: Any) -> int:
    return int(block.shape[0])


def _filled(blocks: Parts, marks: Sequence[Mark]) -> tuple[Parts, list[int]]:
    positions = [position for position, mark in enumerate(marks) if mark.length]
    if not positions:
        raise ValueError("Found array with 0 sample(s) while a minimum of 1 is required.")
    return blocks.take(positions).bundled(), [marks[position].length for position in positions]


def _aligned(data: Data, marks_of_X: Sequence[Mark], name: str) -> Parts:
    """Return y or the weights, from Dask or from memory, cut as the filled blocks of X are."""
    lengths = [mark.length for mark in marks_of_X if mark.length]
    ends = np.cumsum(lengths, dtype=np.intp)
    spans = [(end - length, end) for end, length in zip(ends, lengths, strict=True)]
    if not is_dask(data):
        values = np.atleast_1d(data)
        _check_total(len(values), ends[-1], name)
        return Parts.of([values[start:end] for start, end in spans])
    blocks, marks = _measured(data, name)
    order.check_indexes(marks_of_X, marks)
    if order.may_vary(data):
        blocks = blocks.persist(name)
    edges = np.cumsum([0, *(mark.length for mark in marks)], dtype=np.intp)
    _check_total(edges[-1], ends[-1], name)
    items = []
    for start, end in spans:
        sources = range(np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, end))
        sources_with_rows = [i for i in sources if edges[i] < edges[i + 1]]
        cuts = [slice(max(start - edges[i], 0), end - edges[i]) for i in sources_with_rows]
        items.append(
            Task(None, partial(_splice, cuts), *(blocks.items[i] for i in sources_with_rows))
        )
    return replace(blocks, items=items, bundles=None)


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
