"""What can be known of the order of a collection's rows, which Dask need not repeat.

A shuffle may deliver its rows in another order in each computation, and so may a user's function.
So columns of one frame are computed together and given an order that depends on their values alone.
A chunk that is made again, for a new round or after a worker's death, must match its first digest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np
from dask.sizeof import sizeof
from numpy.typing import NDArray

from sklearn_cd._distributed.cluster import fits_in_memory
from sklearn_cd._distributed.parts import Parts
from sklearn_cd._inputs.dask import REMEDY, is_dask, refuse_shuffle_in
from sklearn_cd._typing import Data

#: The kinds of Dask expression that are known to repeat their rows in order.
REPEATABLE = {"FromPandas", "ReadParquet", "Elemwise", "Filter", "DropnaFrame"}


def is_frame(data: Data) -> bool:
    return is_dask(data) and hasattr(type(data), "map_partitions") and hasattr(data, "expr")


def may_vary(data: Data) -> bool:
    """Whether this is a frame or series that is not known to repeat its rows in order."""
    return is_frame(data) and any(
        REPEATABLE.isdisjoint(kind.__name__ for kind in type(step).__mro__)
        for step in data.expr.walk()
    )


def refuse_shuffled(blocks: Parts, name: str) -> None:
    """Raise for blocks that a shuffle makes, as they are about to be paired by position."""
    refuse_shuffle_in(blocks.graph, name)


def are_of_one_frame(members: Sequence[Data]) -> bool:
    if not all(map(is_frame, members)) or len({each.npartitions for each in members}) > 1:
        return False
    from dask.dataframe.dask_expr._expr import are_co_aligned

    return bool(are_co_aligned(*(each.expr for each in members)))


def zipped(members: Sequence[Data]) -> Any:
    """Return a collection whose partitions are lists of those of some columns of one frame."""
    whole = members[0].map_partitions(
        _listed, *members[1:], meta=(None, object), enforce_metadata=False, clear_divisions=True
    )
    optimised = whole.optimize()
    # The optimiser may give each member a shuffle of its own, of only the columns that it needs.
    return optimised if are_of_one_frame([optimised]) else whole


def _listed(*blocks: Any) -> list[Any]:
    return list(blocks)


class Mark(NamedTuple):
    """What the client learns of a chunk."""

    length: int
    n_bytes: int = 0
    digest: bytes = b""
    #: Of a frame's index: a digest of its labels in any order, and one of their order.
    row_labels: tuple[int, bytes] | None = None


@dataclass(frozen=True)
class Rows:
    """The same rows of X, y and the weights."""

    blocks: Sequence[Any]
    mark: Mark


@sizeof.register(Rows)
def _sizeof_rows(rows: Rows) -> int:
    return rows.mark.n_bytes


def settled(together: Parts) -> tuple[Parts, list[Mark]]:
    """Return the lists of blocks with their rows in an order that every computation repeats."""
    rows = together.map(_sorted)
    marks = rows.map(_mark_of).compute("digest")
    if fits_in_memory(sum(mark.n_bytes for mark in marks)):
        # One computation then serves the whole fit, even if a second would have other rows.
        rows = rows.persist("rows").bundled()
        marks = rows.map(_mark_of).compute("digest")
    return rows.map(_same_rows, Parts.of(marks)), marks


def watched(blocks: Parts) -> tuple[Parts, list[Mark]]:
    """Return a frame's blocks as they are, but raising if their rows or their order ever change."""
    marks = blocks.map(_mark).compute("digest")
    return blocks.map(_same_block, Parts.of(marks)), marks


def check_indexes(first: Sequence[Mark], second: Sequence[Mark]) -> None:
    """Raise if blocks have the same row labels in another order. Other labels prove nothing."""
    for ours, theirs in zip(first, second, strict=False):
        a, b = ours.row_labels, theirs.row_labels
        if a and b and a[0] == b[0] and a[1] != b[1]:
            raise ValueError(
                f"The rows of X are in another order than those of y or the weights. {REMEDY}"
            )


def _sorted(blocks: Sequence[Any]) -> Rows:
    lengths = [len(block) for block in blocks]
    if len(set(lengths)) > 1:
        raise ValueError(
            f"Found input variables with inconsistent numbers of samples: {lengths}, in a "
            "partition of X, y and the weights."
        )
    for block in blocks[1:]:
        if not _index(block).equals(_index(blocks[0])):
            check_indexes([_mark(blocks[0])], [_mark(block)])
    hashes = _hashes(*blocks)
    order = np.argsort(hashes)
    mark = Mark(lengths[0], sum(map(sizeof, blocks)), _digest(hashes[order]))
    return Rows([block.take(order) for block in blocks], mark)


def _mark_of(rows: Rows) -> Mark:
    return rows.mark


def _mark(block: Any) -> Mark:
    labels = _hashes(_index(block))
    return Mark(len(block), 0, _digest(_hashes(block)), (int(labels.sum()), _digest(labels)))


def _same_rows(rows: Rows, first: Mark) -> Sequence[Any]:
    _check_digest(rows.mark.digest, first)
    return rows.blocks


def _same_block(block: Any, first: Mark) -> Any:
    _check_digest(_digest(_hashes(block)), first)
    return block


def _check_digest(digest: bytes, first: Mark) -> None:
    if digest != first.digest:
        raise ValueError(
            "A partition changed when Dask computed it again, so the rows of X, y and the weights "
            f"cannot be shown to match. {REMEDY} If it is too large, write it to Parquet first."
        )


def _index(block: Any) -> Any:
    return getattr(block, "index", block)  # y may be an index itself


def _hashes(*blocks: Any) -> NDArray[np.uint64]:
    """Return a hash of each row's values in all the blocks."""
    from pandas.util import hash_array, hash_pandas_object

    hashes = np.zeros(len(blocks[0]), np.uint64)
    for block in blocks if len(hashes) else ():
        own = hash_pandas_object(block, index=False, categorize=False)
        hashes = hash_array(hashes) + own.to_numpy()
    return hashes


def _digest(hashes: NDArray[np.uint64]) -> bytes:
    return blake2b(hashes.tobytes(), digest_size=16).digest()
