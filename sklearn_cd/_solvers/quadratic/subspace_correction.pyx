"""Exact steps along the flat directions that a few nearly equal columns leave in a Newton model.

Sweeps creep along them until a coefficient reaches zero, and the gap stays open meanwhile.
"""

from sklearn_cd._problems.oracles.base cimport CoordinateOracle

import numpy as np

from sklearn_cd._problems.oracles.gram import GramOracle
from sklearn_cd._problems.penalties.ranking import lowest
from sklearn_cd._solvers.quadratic.active_set import subspace_minimise

cdef int MAX_ACTIVE_SET_STEPS = 4
# The few coordinates that moved most are slow if they made this share of the squared move.
cdef double CONCENTRATED = 0.3


def find_slow_subspace(CoordinateOracle problem, earlier):
    """Return the coordinates, if any, that make up much of the move from `earlier`.

    They are as many as keeps the cost of their Hessian near to that of a sweep.
    """
    squares = np.asarray(problem.lipschitz) * (np.asarray(problem.x) - earlier) ** 2
    size = min(int(np.sqrt(np.count_nonzero(squares))), len(squares) - 1)
    chosen = lowest(-squares, size)
    return chosen if squares[chosen].sum() > CONCENTRATED * squares.sum() else chosen[:0]


def subspace_minimiser(CoordinateOracle problem, chosen):
    """Return better values for these coordinates of a quadratic, while the others are held."""
    hessian, x = _hessian(problem, chosen), np.asarray(problem.x)[chosen]
    penalty = problem.penalty.take(chosen)
    part = GramOracle(hessian, problem.gradients(chosen), x, penalty, hessian.diagonal().copy())
    subspace_minimise(part, MAX_ACTIVE_SET_STEPS)
    return np.asarray(part.x)


cdef _hessian(CoordinateOracle problem, const Py_ssize_t[::1] chosen):
    result = np.empty((chosen.shape[0], chosen.shape[0]))
    cdef double[:, ::1] hessian = result
    cdef double[::1] image = np.empty(problem.image.shape[0])
    cdef double one = 1
    cdef Py_ssize_t j, k
    with nogil:
        for j in range(chosen.shape[0]):
            image[:] = 0
            problem.add_image(chosen[j], &one, &image[0])
            hessian[j, j] = problem.lipschitz[chosen[j]]
            for k in range(j + 1, chosen.shape[0]):
                problem.gradient_at(chosen[k], &image[0], NULL, 0, &hessian[j, k])
                hessian[k, j] = hessian[j, k]
    return result
