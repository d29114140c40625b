"""The exact nearest neighbours of the rows of an array among themselves.

Each search also says of which rows it is sure. The others, such as those with a tie for the last
place, are left to the caller.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from sklearn_cd._matrix.graph.shortlists import offer
from sklearn_cd._runtime.threads import in_threads, split
from sklearn_cd._typing import Floats, Indices, Mask

#: A tree beats all pairs up to the first number of features, and up to the second on many samples.
TREE_FEATURES, LARGE_TREE_FEATURES, MANY_SAMPLES = 7, 15, 20_000
#: The samples on a side of a tile of products, which should stay in the cache.
TILE = 512
#: A shortlist has this many places more than there are neighbours.
SPARE_PLACES = 3
#: Shortlists are kept by insertion, which is too slow for more neighbours than this.
MAX_NEIGHBOURS = 100
#: Distances this close, relatively, count as a tie.
TIE = 1e-10
#: Entries up to the first have products that float32 holds. Underflow costs less than the second.
LARGEST_ENTRY, UNDERFLOW = 1e14, 1e-30
#: A tree answers this many queries between signals.
TREE_BATCH = 4096


def nearest(X: NDArray[Any], count: int) -> tuple[Indices, Mask]:
    """Return each row's `count` nearest rows, itself included, and whether they are certain."""
    size, width = X.shape
    is_in_range = max(X.max(), -X.min()) <= LARGEST_ENTRY
    if count > min(MAX_NEIGHBOURS, size - SPARE_PLACES) or not is_in_range:
        return np.zeros((size, min(count, size)), np.intp), np.zeros(size, bool)
    if width <= (LARGE_TREE_FEATURES if size > MANY_SAMPLES else TREE_FEATURES):
        return _by_tree(X, count)
    return _by_screening(X, count)


def _by_tree(X: NDArray[Any], count: int) -> tuple[Indices, Mask]:
    tree = KDTree(X, leafsize=16, balanced_tree=False)
    found, is_sure = np.empty((len(X), count), np.intp), np.empty(len(X), bool)

    def query(rows: Indices) -> None:
        distances, members = tree.query(X[rows], count + 1)
        found[rows] = members[:, :-1]
        is_sure[rows] = distances[:, -2] < (1 - TIE) * distances[:, -1]

    # In the tree's own order, successive queries visit the same leaves.
    for first in range(0, len(X), TREE_BATCH):
        batch = tree.indices[first : first + TREE_BATCH]
        in_threads(query, [batch[part] for part in split(len(batch), len(batch) * len(X))])
    return found, is_sure


def _by_screening(X: NDArray[Any], count: int) -> tuple[Indices, Mask]:
    """Bound half of each squared distance in float32, and use float64 where the bounds overlap."""
    centre = X.mean(axis=0, dtype=np.float64)
    tiles = (X[top : top + TILE] - centre for top in range(0, len(X), TILE))
    norms = 0.5 * np.concatenate([np.einsum("ij,ij->i", tile, tile) for tile in tiles])
    # A pair's rounding error, in any order of summation, is under the sum of its two allowances.
    allowances = (X.shape[1] + 16) * float(np.finfo(np.float32).eps) * norms + UNDERFLOW
    bounds, members = _shortlists(X, centre, norms - allowances, count + SPARE_PLACES)
    found = members[:, :count].astype(np.intp)
    farthest = (bounds[:, :count] + 2 * allowances[found]).max(axis=1) + 2 * allowances
    is_sure = farthest < bounds[:, count]
    doubtful = np.flatnonzero(~is_sure)
    for first in range(0, len(doubtful), TILE):
        rows = doubtful[first : first + TILE]
        distances = _half_squared_distances(X, rows, members[rows])
        order = distances.argsort(axis=1, kind="stable")
        distances = np.take_along_axis(distances, order, axis=1)
        found[rows] = np.take_along_axis(members[rows], order[:, :count], axis=1)
        rival = np.minimum(distances[:, count], bounds[rows, -1])
        is_sure[rows] = distances[:, count - 1] < (1 - TIE) * rival
    return found, is_sure


def _shortlists(
    X: NDArray[Any], centre: Floats, norms: Floats, length: int
) -> tuple[NDArray[np.float32], NDArray[np.intc]]:
    """Return each row's smallest lower bounds in order, and the rows that they belong to."""
    bounds = np.full((len(X), length), np.inf, np.float32)
    members, worst = np.zeros(bounds.shape, np.intc), bounds[:, -1].copy()
    keep = partial(
        offer, norms=norms.astype(np.float32), bounds=bounds, members=members, worst=worst
    )

    def centred(top: int) -> NDArray[np.float32]:
        rows = X[top : top + TILE]
        return np.subtract(rows, centre, out=np.empty(rows.shape, np.float32))

    def screen(corners: list[tuple[int, int]]) -> None:
        with np.errstate(under="ignore"):
            for top, left in corners:
                rows = centred(top)
                keep(rows @ (rows if top == left else centred(left)).T, top, left)

    # The tiles of a round share no sample, so threads neither collide nor change the result.
    tops = range(0, len(X), TILE)
    for turn in range(len(tops)):
        pairs = [(top, tops[turn - at]) for at, top in enumerate(tops)]
        corners = [(top, left) for top, left in pairs if top <= left]
        parts = split(len(corners), len(corners) * TILE**2 * X.shape[1])
        in_threads(screen, [corners[part] for part in parts])
    return bounds, members


def _half_squared_distances(X: NDArray[Any], rows: Indices, members: NDArray[np.intc]) -> Floats:
    own = X[rows].astype(np.float64, copy=False)
    steps = (X[column] - own for column in members.T)
    return 0.5 * np.column_stack([np.einsum("ij,ij->i", step, step) for step in steps])
