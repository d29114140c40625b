"""Leave-one-out errors from a basis that makes the hat matrix diagonal at every strength.

With the rows times the roots of their weights, and H the hat matrix, the error of a row that is
left out is its entry of (I - H) y over that of the diagonal of I - H: Rifkin and Lippert, "Notes on
Regularized Least Squares".
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sklearn_cd._matrix.cross import BATCH_WORK, MIN_PANEL_ROWS, PANEL_ENTRIES
from sklearn_cd._matrix.products import EPS
from sklearn_cd._problems.linear.targets import TargetProblems
from sklearn_cd._runtime.caching import cached_property
from sklearn_cd._runtime.costs import BLAS_SPEED
from sklearn_cd._runtime.threads import in_threads, split
from sklearn_cd._solvers.outputs.choice import SAFE_SINGLE_SIZE
from sklearn_cd._typing import Floats, Indices

T = TypeVar("T")

#: Up to this many targets times strengths, one product serves them all.
MOST_STACKED = 1024
#: The most errors that are held at once, unless one strength has more.
HELD_ERRORS = 1 << 24
#: Single precision needs a diagonal of I - H over this, since its errors are divided by that.
SINGLE_SLACK = 0.01


@dataclass(frozen=True, eq=False)
class Smoother:
    """I - H = identity * I + U @ diag(filter) @ U.T, for each row of `filters`."""

    targets: TargetProblems
    #: Where its strengths are in the grid, the weakest first.
    places: Indices
    #: Returns some rows of U, which need never be whole.
    basis: Callable[[slice], Floats]
    filters: Floats
    identity: bool
    #: U.T @ y, with a column for each target.
    projections: Floats

    def square_sums(self, may_round: bool) -> Floats:
        """Return the weighted sum of squared errors, for each strength and target.

        With `may_round`, the changes from one strength to the others may be in single precision.
        """

        def on_panel(rows: slice) -> Floats:
            U = self.basis(rows)
            slacks = self._slacks(U)
            is_rough = may_round and slacks.min() > SINGLE_SLACK
            pairs = zip(slacks**-2, self._residuals(rows, U, is_rough), strict=True)
            return np.array([scale.astype(r.dtype) @ np.square(r) for scale, r in pairs], float)

        return np.asarray(sum(self._over_panels(on_panel)))

    def errors(self) -> Iterator[tuple[int, Floats]]:
        """Yield each strength's place, and the targets less their leave-one-out predictions."""
        count = max(HELD_ERRORS // self.targets.Y.size, 1)
        for first in range(0, len(self.places), count):
            at = slice(first, first + count)
            part = replace(self, places=self.places[at], filters=self.filters[at])
            yield from zip(part.places.tolist(), part._all_errors(), strict=True)

    def _all_errors(self) -> Floats:
        errors = np.empty((len(self.places), *self.targets.Y.shape))

        def on_panel(rows: slice) -> None:
            U = self.basis(rows)
            divisors = self._slacks(U) * np.sqrt(self.targets.weights[rows])
            for index, residuals in enumerate(self._residuals(rows, U, is_rough=False)):
                errors[index, rows] = residuals / divisors[index, :, None]

        list(self._over_panels(on_panel))
        return errors

    def _slacks(self, U: Floats) -> Floats:
        """Return the diagonal of I - H for each strength. Rounding must not take it to zero."""
        sizes = self.filters.max(axis=1, initial=0, keepdims=True)
        floors = EPS * np.where(sizes > 0, sizes, 1.0)
        return np.maximum(self.identity + self.filters @ np.square(U).T, floors)

    def _residuals(self, rows: slice, U: Floats, is_rough: bool) -> Iterator[NDArray[Any]]:
        targets, filters = self.targets, self.filters
        own: Any = 0.0
        if self.identity:
            own = (targets.Y[rows] - targets.offsets) * np.sqrt(targets.weights[rows])[:, None]
        if len(filters) * len(targets) <= MOST_STACKED:
            yield from (U @ self._stacked).reshape(len(U), len(filters), -1).swapaxes(0, 1) + own
            return
        yield (first := (U * filters[0]) @ self.projections + own)
        projections = self._rounded if is_rough else self.projections
        first = first.astype(projections.dtype, copy=False)
        for change in filters[1:] - filters[0]:
            residuals = (U * change).astype(projections.dtype, copy=False) @ projections
            residuals += first
            yield residuals

    @cached_property
    def _stacked(self) -> Floats:
        return np.hstack([each[:, None] * self.projections for each in self.filters])

    @cached_property
    def _rounded(self) -> NDArray[Any]:
        """The projections in single precision, if their squares are safe in it."""
        sizes = np.abs(self.projections).max(axis=0, initial=0)
        is_safe = (sizes < SAFE_SINGLE_SIZE) & ((sizes > 1 / SAFE_SINGLE_SIZE) | (sizes == 0))
        return self.projections.astype(np.float32) if is_safe.all() else self.projections

    def _over_panels(self, function: Callable[[slice], T]) -> Iterator[T]:
        """Threads share the panels of rows, in batches that leave time for Ctrl-C."""
        n_rows, width = len(self.targets.Y), len(self.projections) + 1
        n_results = len(self.filters) * len(self.targets)
        depth = max(PANEL_ENTRIES // (width + n_results), MIN_PANEL_ROWS)
        panels = [slice(start, min(start + depth, n_rows)) for start in range(0, n_rows, depth)]
        row_work = width * (width + n_results)
        n_threads = len(split(len(panels), n_rows * row_work / BLAS_SPEED))
        step = n_threads * max(int(BATCH_WORK / (depth * row_work)), 1)
        for first in range(0, len(panels), step):
            batch = panels[first : first + step]
            shares = [batch[thread::n_threads] for thread in range(min(n_threads, len(batch)))]
            for found in in_threads(lambda share: list(map(function, share)), shares):
                yield from found
