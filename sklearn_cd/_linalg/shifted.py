"""Solves (matrix + shift * diag(factors)) x = b for many rows b, each with a shift of its own.

The matrix is a Gram matrix. Each entry is taken to be off by `ENTRY_ROUNDING` times the product of
two `norms`, and a system that this could make singular gives no bound.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from sklearn_cd._linalg.factorisations import cholesky, eigh, pivoted_cholesky
from sklearn_cd._linalg.triangular import substitute
from sklearn_cd._matrix.products import EPS, matmul
from sklearn_cd._runtime.threads import interruptible
from sklearn_cd._typing import Floats

ENTRY_ROUNDING = 16 * EPS
#: LAPACK's estimate of the norm of an inverse is seldom a third of the truth.
ESTIMATE_MARGIN = 10
#: An eigendecomposition costs about this many Cholesky factorisations.
EIGH_COST = 20


class ShiftedSystems(ABC):
    @abstractmethod
    def solve(self, rows: Floats, shifts: Floats) -> Floats:
        """Return a solution for each row, or zeros where the system is singular."""

    @abstractmethod
    def energy_bound(self, sizes: Floats, shifts: Floats) -> Floats:
        """Bound b @ inverse(system) @ b over all b with |b| <= a row of `sizes`, by inf at worst.

        `sizes` has a row for each shift, or one for all.
        """


def shifted_systems(
    matrix: Floats, factors: Floats, norms: Floats, shifts: Floats
) -> ShiftedSystems:
    """Return the cheaper solver for these shifts."""
    if len(shifts) > EIGH_COST and len(np.unique(shifts)) > EIGH_COST and factors.all():
        return SpectralSystems(matrix, factors, norms)
    return CholeskySystems(matrix, factors, norms)


class Factor:
    """The Cholesky factor of one system. An empty row and column count as a unit diagonal entry."""

    def __init__(self, matrix: Floats, added: Floats, norms: Floats, dtype: Any = float) -> None:
        diagonal = matrix.diagonal() + added
        self.lower = np.array(matrix.T, dtype, order="F")
        self.lower.flat[:: len(matrix) + 1] = np.where(diagonal > 0, diagonal, 1.0)
        self.is_definite = cholesky(self.lower) and not norms[diagonal <= 0].any()
        #: The inverse is at most the diagonal matrix of these.
        self.metric = np.full(len(matrix), np.inf)
        if self.is_definite:
            scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
            least = _least_eigenvalue(
                np.multiply(self.lower, scales[:, None].astype(dtype), order="F")
            )
            if least > 2 * ENTRY_ROUNDING * np.square(norms * scales).sum():
                self.metric = 2 * scales**2 / least

    def solve(self, rows: NDArray[Any]) -> NDArray[Any]:
        return substitute(self.lower, rows) if self.is_definite else np.zeros_like(rows)


def _least_eigenvalue(lower: Floats) -> float:
    """Return a cautious estimate for the matrix that has this Cholesky factor."""
    estimate = lapack.spocon if lower.dtype == np.float32 else lapack.dpocon
    return float(estimate(lower, 1.0, uplo="L")[0]) / ESTIMATE_MARGIN


class CholeskySystems(ShiftedSystems):
    """A factor for each shift, of which the last is kept."""

    def __init__(self, matrix: Floats, factors: Floats, norms: Floats, dtype: Any = float) -> None:
        self._matrix, self._factors, self._norms, self._dtype = matrix, factors, norms, dtype
        self._last: dict[float, Factor] = {}
        self._metrics: dict[float, Floats] = {}

    def factor(self, shift: float) -> Factor:
        if shift not in self._last:
            self._last.clear()
            self._last[shift] = Factor(
                self._matrix, shift * self._factors, self._norms, self._dtype
            )
            self._metrics[shift] = self._last[shift].metric
        return self._last[shift]

    def solve(self, rows: Floats, shifts: Floats) -> Floats:
        parts = [self.factor(shift).solve(rows[at]) for shift, at in _runs(shifts)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def energy_bound(self, sizes: Floats, shifts: Floats) -> Floats:
        squares = np.broadcast_to(np.square(sizes), (len(shifts), len(self._matrix)))
        return np.concatenate([squares[at] @ self._metric(shift) for shift, at in _runs(shifts)])

    def _metric(self, shift: float) -> Floats:
        return self._metrics[shift] if shift in self._metrics else self.factor(shift).metric


def _runs(shifts: Floats) -> Iterator[tuple[float, slice]]:
    """Yield each run of equal shifts."""
    start = 0
    for stop in [*(np.flatnonzero(shifts[1:] != shifts[:-1]) + 1), len(shifts)]:
        yield float(shifts[start]), slice(start, stop)
        start = stop


class SpectralSystems(ShiftedSystems):
    """One eigendecomposition for all shifts. The factors must be positive."""

    def __init__(self, matrix: Floats, factors: Floats, norms: Floats) -> None:
        self._inverse_factors, scales = 1 / factors, 1 / np.sqrt(factors)[:, None]
        self._values, vectors = eigh(np.multiply(matrix * scales, scales.T, order="F"))
        self._vectors = vectors * scales
        self._error = ENTRY_ROUNDING * (norms**2 @ self._inverse_factors)

    def _least(self, shifts: Floats) -> Floats:
        least = self._values[0] + shifts
        return np.where(least > 2 * self._error, least / 2, 0.0)

    def solve(self, rows: Floats, shifts: Floats) -> Floats:
        shifts = np.where(self._least(shifts) > 0, shifts, np.inf)
        rotated = matmul(rows, self._vectors) / (self._values + shifts[:, None])
        return matmul(rotated, self._vectors.T)

    def energy_bound(self, sizes: Floats, shifts: Floats) -> Floats:
        return np.square(sizes) @ self._inverse_factors / self._least(shifts)


class SingularSystem(ShiftedSystems):
    """The shortest solutions, without a shift, for a matrix whose exact rank is known.

    The right-hand sides must be in its range. Its independent columns then decide the energy.
    """

    def __init__(self, matrix: Floats, norms: Floats, rank: int) -> None:
        scales = 1 / np.sqrt(np.where(matrix.diagonal() > 0, matrix.diagonal(), np.inf))[:, None]
        order = pivoted_cholesky(np.multiply(matrix * scales, scales.T, order="F"), 0.0)[0]
        self._kept, rest = order[:rank], order[rank:]
        self._factor = Factor(
            matrix[np.ix_(self._kept, self._kept)], np.zeros(rank), norms[self._kept]
        )
        null = np.zeros((len(rest), len(matrix)))
        null[:, rest] = np.eye(len(rest))
        null[:, self._kept] = -self._factor.solve(matrix[np.ix_(rest, self._kept)])
        self._null = interruptible(null.size * len(rest), np.linalg.qr, null.T)[0]

    def solve(self, rows: Floats, shifts: Floats) -> Floats:
        solutions = np.zeros_like(rows)
        solutions[:, self._kept] = self._factor.solve(rows[:, self._kept])
        return solutions - matmul(matmul(solutions, self._null), self._null.T)

    def energy_bound(self, sizes: Floats, shifts: Floats) -> Floats:
        return np.broadcast_to(np.square(sizes[:, self._kept]) @ self._factor.metric, len(shifts))
