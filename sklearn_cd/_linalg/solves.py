"""Solvers for symmetric systems, direct and iterative."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from sklearn_cd._kernels.panels import Panels
from sklearn_cd._kernels.vectors import inner
from sklearn_cd._linalg.factorisations import cholesky, eigh, invert_lower, lstsq
from sklearn_cd._linalg.updated_cholesky import OVERFLOW, damped_cholesky
from sklearn_cd._matrix.products import EPS, matmul
from sklearn_cd._matrix.quantized import QuantizedDesign
from sklearn_cd._typing import Floats

Operator = Callable[[Floats], Floats]


def cholesky_solver(matrix: Floats, damping: float = 0.0) -> Operator | None:
    """Return a function that solves with a symmetric matrix, or None if it is nearly singular.

    The matrix is overwritten. Its diagonal is first raised by the fraction `damping`. The test
    for singularity does not depend on the units of the variables.
    """
    diagonal = matrix.diagonal().copy()
    matrix.flat[:: len(matrix) + 1] = np.where(diagonal > 0, diagonal * (1 + damping), 1.0)
    factor = np.asfortranarray(matrix.T, np.float64)
    smallest_pivot = 0.0 if damping else 64 * EPS * len(matrix)
    if not cholesky(factor) or not (factor.diagonal() ** 2 >= smallest_pivot * diagonal).all():
        return None
    return lambda rhs: _solve_factored(factor, rhs)


def _solve_factored(factor: NDArray[Any], rhs: NDArray[Any]) -> Floats:
    if rhs.shape[1] > 1:
        return np.ascontiguousarray(lapack.dpotrs(factor, rhs, lower=True)[0])
    # For one column, this is several times faster than LAPACK's general routine.
    solve = blas.strsv if factor.itemsize == 4 else blas.dtrsv
    forward = solve(factor, rhs[:, 0], lower=True)
    return solve(factor, forward, lower=True, trans=1, overwrite_x=True)[:, None]


def damped_solver(matrix: Floats, damping: float) -> Operator:
    """Return a solver for a semidefinite matrix, damped as little as it needs from `damping` up."""
    factor = damped_cholesky(matrix, damping)
    return lambda rhs: _solve_factored(factor, rhs)


def rough_solver(matrix: Floats, width: int) -> Operator:
    """As `damped_solver`, in single precision: a preconditioner for `width` columns."""
    diagonal = matrix.diagonal()
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))[:, None]
    factor = _single_factor(matrix, scale)
    if width > 1:
        # Products with the inverse are much faster than triangular solves on a few columns.
        invert_lower(factor)
        inverse = np.tril(factor) * scale.T
        panels = Panels(inverse, None, np.zeros(len(inverse)))
        root = QuantizedDesign(panels, 0.0, np.einsum("ij,ij->j", inverse, inverse))
        return lambda rhs: root.rmatvec(root.matvec(rhs))

    def solve(rhs: Floats) -> Floats:
        unit = np.abs(rhs * scale).max() or 1.0
        return _solve_factored(factor, (rhs * scale / unit).astype(np.float32)) * (unit * scale)

    return solve


def _single_factor(matrix: Floats, scale: Floats) -> NDArray[Any]:
    """Return the Cholesky factor of the matrix at unit diagonal, which is overwritten."""
    matrix *= scale
    for damping in (1e-6, 1e-4, 1e-2, 1.0):
        scaled = np.multiply(matrix, scale.T, out=np.empty(matrix.shape, np.float32))
        scaled.flat[:: len(matrix) + 1] = 1 + damping
        if cholesky(scaled.T):
            return scaled.T
    raise FloatingPointError(OVERFLOW)


def shortest_solver(matrix: Floats, n_measured: int | None = None) -> Operator:
    """Return a function that gives the shortest solution of a positive semidefinite system.

    Only the first `n_measured` variables count towards the length.
    """
    if solve := cholesky_solver(matrix.copy()):
        return solve
    # The rank is judged at unit diagonal, so that it does not depend on units; the length of the
    # solution is measured in the units given.
    diagonal = matrix.diagonal()
    scale = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1.0))[:, None]
    values, vectors = eigh(np.multiply(matrix * scale, scale.T, order="F"))
    kept = values > 16 * EPS * max(values[-1], 1.0)
    root = vectors[:, kept] * scale / np.sqrt(values[kept])
    projected, null = root, vectors[:, ~kept] * scale
    if root.size and null.size:
        overlap = lstsq(null[:n_measured], root[:n_measured])
        projected = root - matmul(null, overlap)
    return lambda rhs: matmul(projected, matmul(root.T, rhs))


def conjugate_gradients(
    product: Operator, precondition: Operator, rhs: Floats, reduction: float, max_steps: int
) -> tuple[Floats, float]:
    """Solve a semidefinite system until the squared preconditioned residual falls by `reduction`.

    Return the solution and the factor by which that residual did fall.
    """
    solution, residual = np.zeros_like(rhs), rhs.copy()
    direction = precondition(residual)
    size = first_size = inner(residual, direction)
    for _ in range(max_steps):
        image = product(direction)
        curvature = inner(direction, image)
        if not curvature > 0:
            break
        solution += size / curvature * direction
        residual -= size / curvature * image
        preconditioned = precondition(residual)
        size, previous = inner(residual, preconditioned), size
        if size <= reduction * first_size:
            break
        direction = preconditioned + size / previous * direction
    return solution, size / first_size if first_size > 0 else 0.0
