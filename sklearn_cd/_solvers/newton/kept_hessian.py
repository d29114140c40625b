"""The Hessian behind the Newton steps of a path, kept for as long as it serves."""

import numpy as np

from sklearn_cd._matrix.column_cache import ColumnCache
from sklearn_cd._problems.penalties.base import Penalty
from sklearn_cd._runtime.costs import BLAS_SPEED
from sklearn_cd._solvers.quadratic.active_set import Quadratic
from sklearn_cd._typing import Floats, Indices

#: A Hessian of this cost is rescaled for the next point, and a cheaper one made anew.
DEAR = 2e6
LEAST_CURVATURE = 1e-300


class KeptHessian:
    def __init__(self, cache: ColumnCache, is_centred: bool) -> None:
        self._cache, self._is_centred = cache, is_centred
        self._members: Indices = np.empty(0, np.intp)
        self._matrix = np.empty((0, 0))

    @property
    def is_started(self) -> bool:
        return bool(len(self._members))

    def renew(self, curvature: Floats) -> None:
        """Start again, with no members."""
        self._weights = np.maximum(curvature, LEAST_CURVATURE)
        self._members, self._matrix = self._members[:0], np.empty((0, 0))

    def move_on(self, curvature: Floats, n_wanted: int) -> None:
        """Prepare for the next point of the path."""
        size = len(self._members)
        if size**2 * self._cache.n_rows / BLAS_SPEED < DEAR or size > 2 * n_wanted:
            self.renew(curvature)
        else:
            factor = max(curvature.sum(), LEAST_CURVATURE**0.5) / self._weights.sum()
            self._weights *= factor
            self._matrix *= factor

    def admit(self, wanted: Indices, penalty: Penalty) -> Indices:
        """Add these columns of the cache to the members, and return all of them."""
        is_new = np.ones(self._cache.n_columns, bool)
        is_new[self._members] = False
        known, size = self._matrix, len(self._members)
        self._members = np.concatenate([self._members, wanted[is_new[wanted]]])
        self._matrix = np.empty((len(self._members),) * 2)
        self._matrix[:size, :size] = known
        self._cache.fill_gram(self._weights, self._members, self._is_centred, self._matrix, size)
        self._quadratic, self._penalty = Quadratic(self._matrix), penalty.take(self._members)
        return self._members

    def minimise(self, x: Floats, gradient: Floats, accuracy: float) -> None:
        """Move the members' values in x to the minimiser of the model."""
        quadratic, members = self._quadratic, self._members
        quadratic.x[:], quadratic.gradient[:] = x[members], gradient[members]
        quadratic.minimise(self._penalty, accuracy)
        x[members] = quadratic.x
