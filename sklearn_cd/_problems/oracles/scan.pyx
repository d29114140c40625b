"""The scan of a greedy step. scan.pxd is the contract."""

cimport cython
from scipy.linalg.cython_blas cimport idamax

from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

from sklearn_cd._problems.oracles.dual import DualOracle


@cython.final
cdef class Scan:
    def __init__(self, CoordinateOracle problem):
        self.problem, self.slopes = problem, np.empty(problem.n_coordinates)
        if problem.penalty is not None:
            self.is_smooth = problem.penalty.is_smooth()
        else:
            self.is_smooth = not isinstance(problem, DualOracle)
        curvatures = np.add(problem.lipschitz, problem.convexity)
        self.scales = np.where(curvatures > 0, curvatures, np.inf) ** -0.5
        self.kinks = np.empty((0, 0)) if self.is_smooth else _kinks(problem)

    cdef Py_ssize_t best(self, const double* x, const double* gradient) noexcept nogil:
        cdef int count = <int> self.problem.n_coordinates, stride = 1
        if self.problem.max_size > 1 or not (self.is_smooth or self.kinks.shape[0]):
            return _best_block(self, x, gradient)
        if self.is_smooth:
            _smooth_slopes(self, x, gradient, &self.slopes[0])
        else:
            _kinked_slopes(self, x, gradient, &self.slopes[0])
        # What BLAS makes of a NaN is not defined.
        return min(max(idamax(&count, &self.slopes[0], &stride), 1), count) - 1


cdef _kinks(CoordinateOracle problem):
    cdef Py_ssize_t count = problem.n_coordinates
    cdef Penalty penalty = problem.penalty
    kinks = np.zeros((4, count))
    if penalty is not None and penalty.is_elastic_net:
        kinks[1] = penalty.l1
        kinks[2:] = [penalty.lower, penalty.upper] if penalty._bounded else [[-np.inf], [np.inf]]
    elif isinstance(problem, DualOracle) and problem.loss.is_piecewise_quadratic:
        kinks[0], _, kinks[2], kinks[3] = problem.loss.conjugate_terms()
        kinks[1] = problem.loss.conjugate_kink()
    else:
        return kinks[:0]
    return kinks


cdef void _smooth_slopes(
    Scan scan, const double* x, const double* gradient, double* out
) noexcept nogil:
    cdef const double* convexity = &scan.problem.convexity[0]
    cdef const double* scales = &scan.scales[0]
    cdef Py_ssize_t j
    for j in range(scan.problem.n_coordinates):
        out[j] = (gradient[j] + convexity[j] * x[j]) * scales[j]


cdef void _kinked_slopes(
    Scan scan, const double* x, const double* gradient, double* out
) noexcept nogil:
    """Write each coordinate's steepest fall, to either side, in a loop that can be vectorised."""
    cdef const double* convexity = &scan.problem.convexity[0]
    cdef const double* scales = &scan.scales[0]
    cdef const double* tilt = &scan.kinks[0, 0]
    cdef const double* l1 = &scan.kinks[1, 0]
    cdef const double* lower = &scan.kinks[2, 0]
    cdef const double* upper = &scan.kinks[3, 0]
    cdef Py_ssize_t j
    cdef double slope, kink, left, right
    for j in range(scan.problem.n_coordinates):
        slope, kink = gradient[j] + tilt[j] + convexity[j] * x[j], l1[j]
        left = (kink if x[j] > 0 else -kink) + slope
        right = (kink if x[j] < 0 else -kink) - slope
        left = left if x[j] > lower[j] else 0
        right = right if x[j] < upper[j] else 0
        out[j] = max(max(left, right), 0) * scales[j]


cdef Py_ssize_t _best_block(Scan scan, const double* x, const double* gradient) noexcept nogil:
    cdef Py_ssize_t j, first, best = 0
    cdef double score, highest = 0
    for j in range(scan.problem.n_coordinates):
        if scan.is_smooth and _smooth_score(scan, j, x, gradient) < highest:
            continue
        first = scan.problem.offsets[j]
        score = scan.problem.score_of(j, x + first, gradient + first)
        if score > highest:
            best, highest = j, score
    return best


cdef inline double _smooth_score(
    Scan scan, Py_ssize_t j, const double* x, const double* gradient
) noexcept nogil:
    """Return the score, unless the problem would put it down to rounding."""
    cdef double slope, total = 0, convexity = scan.problem.convexity[j], scale = scan.scales[j]
    cdef Py_ssize_t k
    for k in range(scan.problem.offsets[j], scan.problem.offsets[j + 1]):
        slope = (gradient[k] + convexity * x[k]) * scale
        total += slope * slope
    return total
