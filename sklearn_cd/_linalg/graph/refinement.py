"""Iterative solves with a walk: the cheapest method first, and a stronger one when it stalls."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from math import isqrt

import numpy as np

from sklearn_cd._linalg.graph import krylov
from sklearn_cd._linalg.graph.elimination import eliminate
from sklearn_cd._linalg.graph.multigrid import Cycle
from sklearn_cd._matrix.graph.adjacency import sweep
from sklearn_cd._matrix.graph.tables import column_peaks, row_norms
from sklearn_cd._matrix.graph.transitions import TransitionMatrix
from sklearn_cd._typing import Floats

#: Up to this many nodes, elimination costs less than setting up anything else.
SMALL_WALK = 300
#: With a mean leak above this, walks are too short for merged nodes to help.
SHORT_WALKS = 0.15
#: With no more damping than this, plain sweeps beat a Krylov method.
FAST_DECAY = 0.8
#: One Krylov run reduces a residual by at most this, which rounding still allows.
DEEPEST_REDUCTION = 1e-12
#: Enough runs to cross the range of a float, and enough sweeps at `FAST_DECAY`.
MAX_RUNS, MAX_SWEEPS = 200, 10_000
#: A graph that takes this many passes is long and thin, which makes elimination cheap.
PATIENCE = 600
#: A residual this small is lost in underflow.
NEGLIGIBLE = 1e-305

#: Given a correction, returns the largest residual that will do in each column.
Goal = Callable[[Floats], Floats | float]
#: Its names in a route, a preconditioner, and the number of steps that it deserves.
Method = tuple[tuple[str, ...], krylov.Preconditioner, int]


class Refiner:
    """Remembers which methods have stalled on its walk."""

    def __init__(self, walk: TransitionMatrix) -> None:
        self.walk = walk
        #: Passes over the graph so far.
        self.n_passes = 0
        #: The names of the methods tried so far, in order, as keys.
        self.route: dict[str, None] = {}
        self._is_refused = False
        self._pruned: Refiner | None = None
        self._methods = _methods(walk)
        self._method = next(self._methods, None)

    def correction(self, residual: Floats, goal: Goal) -> Floats | None:
        """Return an x with (I - P) x near `residual`, or None if only elimination is left."""
        with np.errstate(all="ignore"):
            while self._method is not None:
                if (found := self._run(*self._method, residual, goal)) is not None:
                    return found
                self._method = next(self._methods, None)
        return None

    def _run(
        self,
        names: tuple[str, ...],
        precondition: krylov.Preconditioner,
        max_steps: int,
        residual: Floats,
        goal: Goal,
    ) -> Floats | None:
        walk, floor = self.walk, DEEPEST_REDUCTION * column_peaks(residual)
        method = "conjugate-gradients" if walk.is_symmetric else "bicgstab"
        self.route.update(dict.fromkeys((method, *names)))
        if walk.is_symmetric:
            weights = walk.degrees / walk.degrees.max()
            steps = krylov.conjugate_gradients(precondition, residual, weights)
        else:
            steps = krylov.bicgstab(precondition, residual, np.ones(walk.size))
        for x, left in islice(steps, max_steps):
            self.n_passes += 1
            if (column_peaks(left) <= np.maximum(goal(x), floor)).all():
                return x if np.isfinite(x).all() else None
        return None

    def settle(self, rhs: Floats, x: Floats, accuracy: float) -> Floats:
        """Improve x until each row's residual is within `accuracy` of the row's own size.

        The rows may differ by hundreds of orders of magnitude. This returns its best attempt.
        """
        accuracy = max(accuracy, 2 * self.walk.noise)
        if self._prefers_sweeps:
            start = self._pruned.settle(rhs, x, accuracy) if self._pruned else x.copy()
            return self._sweep(rhs, start, accuracy)
        patience = self.n_passes + PATIENCE
        for _ in range(MAX_RUNS):
            if self.n_passes > patience and (exact := self._eliminate(rhs)) is not None:
                return exact
            residual = self.walk.residual(rhs, x)
            errors, allowed = row_norms(residual), np.maximum(accuracy * row_norms(x), NEGLIGIBLE)
            if (errors <= allowed).all():
                return x
            # What is left in the large rows must not drown the small ones.
            residual[errors <= 0.5 * allowed] = 0
            peak = column_peaks(residual).max()
            goal = allowed.min() / peak / (4 * x.shape[1])
            step = self.correction(residual / peak, partial(_constant, goal))
            if step is None:
                break
            x = np.maximum(x + peak * step, 0)
        exact = self._eliminate(rhs)
        return x if exact is None else exact

    def expect(self, sizes: Floats) -> None:
        """From now on, sweep first without the edges that rows of these sizes would round away."""
        walk = self.walk.pruned(sizes, self.walk.noise) if self._prefers_sweeps else None
        self._pruned = Refiner(walk) if walk else None

    @property
    def _prefers_sweeps(self) -> bool:
        return self.walk.damping <= FAST_DECAY and self.walk.size > SMALL_WALK

    def _eliminate(self, rhs: Floats) -> Floats | None:
        """Solve directly, now and from now on, unless memory refuses."""
        exact = None if self._is_refused else eliminate(self.walk, rhs)
        self._is_refused = exact is None
        if exact is not None:
            self.route["elimination"] = None
            self._method, self.n_passes = None, self.n_passes + 1
        return exact

    def _sweep(self, rhs: Floats, x: Floats, accuracy: float) -> Floats:
        self.route["gauss-seidel"] = None
        order = np.arange(self.walk.size, dtype=np.intp)
        for _ in range(MAX_SWEEPS):
            self.n_passes += 1
            if sweep(self.walk.rows, rhs, x, order) <= accuracy:
                break
            order = order[::-1]
        return x


def _constant(value: float, _: Floats) -> float:
    return value


def _methods(
    walk: TransitionMatrix,
) -> Iterator[Method]:
    """Yield the methods that suit a walk, cheapest first."""
    if walk.size <= SMALL_WALK:
        return
    if not walk.rows.is_sparse:
        # These many products take about as long as elimination.
        yield (), (lambda rhs: (rhs.copy(), walk.product(rhs))), walk.size // 40
    elif walk.leaks is None:
        yield ("gauss-seidel",), Cycle(walk, coarsen=False), 2000
    else:
        if walk.leaks.mean() > SHORT_WALKS:
            yield ("gauss-seidel",), Cycle(walk, coarsen=False), 60
        yield ("multigrid",), Cycle(walk, coarsen=True), 150 + isqrt(walk.size) // 2
