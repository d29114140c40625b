"""What lets one coordinate problem serve a whole stretch of a path."""

from sklearn_cd._problems.coordinates cimport CoordinateProblem
from sklearn_cd._problems.penalty cimport Penalty

import numpy as np


def set_penalty(CoordinateProblem problem, Penalty penalty):
    """Swap in another elastic net on the same coordinates, each of which is one value."""
    problem.penalty, problem.convexity = penalty, penalty.l2


def full_gradient(CoordinateProblem problem):
    result = np.empty(problem.x.shape[0])
    cdef double[::1] out = result
    cdef Py_ssize_t j
    with nogil:
        for j in range(problem.n_coordinates):
            problem.gradient(j, &out[problem.offsets[j]])
    return result
