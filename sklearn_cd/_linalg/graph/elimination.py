"""Solves (I - P) x = rhs directly, to a small relative error in every entry where rhs >= 0.

A sparse graph first loses nodes of low degree, no two of them neighbours, round after round. What
is left once that stops paying is eliminated as a dense matrix.
"""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from sklearn_cd._linalg.graph.dense_elimination import add_product, solve_panel
from sklearn_cd._matrix.graph.transitions import TransitionMatrix, scattered
from sklearn_cd._runtime.memory import fits_in_memory
from sklearn_cd._runtime.threads import in_threads, split
from sklearn_cd._typing import Floats, Mask

#: Sparse rounds end at this many nodes, or when they would remove less than this share of them.
DENSE_SIZE, SMALLEST_ROUND = 400, 0.01
#: Dense elimination takes this many nodes at once, and updates this many rows between signals.
PANEL, STRIP = 96, 2048
#: Rows are scaled up by this, so that the reciprocal of a subnormal pivot does not overflow.
HEADROOM = 2.0**60
TINY = float(np.finfo(np.float64).smallest_subnormal)


def eliminate(walk: TransitionMatrix, rhs: Floats) -> Floats | None:
    """Return the solution, or None if memory cannot hold the factors."""
    steps, sums_pivots = walk.matrix(), walk.leaks is not None
    # The first column holds the leaks, which are passed on just as a right-hand side is.
    sides = np.column_stack([np.zeros(walk.size) if walk.leaks is None else walk.leaks, rhs])
    rounds = []
    while sparse.issparse(steps) and len(sides) > DENSE_SIZE:
        chosen = _independent_nodes(steps)
        if chosen.mean() < SMALLEST_ROUND or steps.nnz > 0.1 * len(sides) ** 2:
            break
        onward, staying = steps[chosen][:, ~chosen], steps[~chosen]
        inward = staying[:, chosen]
        if not fits_in_memory(8 * (steps.nnz + np.diff(onward.indptr)[inward.indices].sum())):
            return None
        rounds.append((chosen, onward, sides[chosen, 1:]))
        steps, sides = _without_loops(
            staying[:, ~chosen] + inward @ onward,
            sides[~chosen] + inward @ sides[chosen],
            sums_pivots,
        )
    # The caller holds a dense graph twice already: as it was given, and as the walk.
    if not fits_in_memory((2 if sparse.issparse(steps) else 3) * len(sides) ** 2):
        return None
    solution = _eliminate_dense(steps, sides, sums_pivots)
    for chosen, onward, own in reversed(rounds):
        known, solution = solution, np.empty((len(chosen), rhs.shape[1]))
        solution[~chosen], solution[chosen] = known, own + onward @ known
    return solution


def _independent_nodes(steps: Any) -> Mask:
    """Return the nodes that would cause less fill than any of their neighbours."""
    size = steps.shape[0]
    tails, heads = np.repeat(np.arange(size, dtype=np.intp), np.diff(steps.indptr)), steps.indices
    fill = np.diff(steps.indptr) * np.bincount(heads, minlength=size)
    rank = fill + scattered(size)
    chosen = np.ones(size, bool)
    chosen[np.where(rank[tails] > rank[heads], tails, heads)] = False
    return chosen


def _without_loops(steps: Any, sides: Floats, sums_pivots: bool) -> tuple[Any, Floats]:
    """Return the same system with an empty diagonal."""
    loops = steps.diagonal()
    steps.data[steps.indices == np.repeat(np.arange(len(sides)), np.diff(steps.indptr))] = 0
    steps.eliminate_zeros()
    pivots = np.maximum(steps.sum(axis=1) + sides[:, 0] if sums_pivots else 1 - loops, TINY)
    steps.data /= np.repeat(pivots, np.diff(steps.indptr))
    with np.errstate(over="ignore"):
        return steps, sides / pivots[:, None]


def _eliminate_dense(steps: Any, sides: Floats, sums_pivots: bool) -> Floats:
    size = len(sides)
    system = np.hstack([steps.toarray() if sparse.issparse(steps) else steps, sides])
    if sums_pivots:
        with np.errstate(over="ignore"):
            system *= HEADROOM
    panels = [slice(first, min(first + PANEL, size)) for first in range(0, size, PANEL)]
    for panel in panels:
        solve_panel(system, panel.start, panel.stop, sums_pivots)
        for top in range(panel.stop, size, STRIP):
            count = min(STRIP, size - top)
            parts = split(count, 4 * count * (size - panel.stop))
            rows = [slice(top + part.start, top + part.stop) for part in parts]
            in_threads(partial(add_product, system, panel, panel.stop), rows)
    for panel in reversed(panels[:-1]):
        add_product(system, slice(panel.stop, size), size + 1, panel)
    return system[:, size + 1 :].copy()
