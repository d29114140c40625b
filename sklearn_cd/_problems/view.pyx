"""The base of the problems that stand in for another. view.pxd is the contract."""

from libc.math cimport NAN

import numpy as np

from sklearn_cd._problems.dual import DualProblem


cdef class View(CoordinateProblem):
    def __init__(self, CoordinateProblem inner, origin):
        super().__init__(inner.offsets, origin, inner.lipschitz, inner.penalty, inner.convexity)
        self.inner, self.is_quadratic = inner, inner.is_quadratic
        if isinstance(inner, View):
            self.is_smooth = inner.is_smooth
        elif inner.penalty is not None:
            self.is_smooth = inner.penalty.is_smooth()
        else:
            self.is_smooth = not isinstance(inner, DualProblem)
        curvatures = np.add(inner.lipschitz, inner.convexity)
        self.inverse_curvatures = 1 / np.where(curvatures > 1e-300, curvatures, np.inf)
        self.rests = np.full(self.n_coordinates, NAN, "f8,f8,f8")

    cdef void step(
        self, Py_ssize_t j, const double* x, const double* gradient, double curvature, double* out
    ) noexcept nogil:
        self.inner.step(j, x, gradient, curvature, out)

    cdef void residual(
        self, Py_ssize_t j, const double* x, const double* gradient, double* out
    ) noexcept nogil:
        self.inner.residual(j, x, gradient, out)

    cdef Py_ssize_t best_given(self, const double* x, const double* gradient) noexcept nogil:
        if self.max_size > 1:
            return _best_block(self, x, gradient)
        if self.is_smooth:
            return _best_smooth(self, x, gradient)
        return _best_kinked(self, x, gradient)


cdef Py_ssize_t _best_block(View view, const double* x, const double* gradient) noexcept nogil:
    cdef Py_ssize_t j, best = 0
    cdef double score, highest = 0
    for j in range(view.n_coordinates):
        score = view.inner.score_of(j, x + view.offsets[j], gradient + view.offsets[j])
        if score > highest:
            best, highest = j, score
    return best


cdef Py_ssize_t _best_smooth(View view, const double* x, const double* gradient) noexcept nogil:
    cdef const double* convexity = &view.convexity[0]
    cdef const double* inverses = &view.inverse_curvatures[0]
    cdef Py_ssize_t j, best = 0
    cdef double slope, highest = 0
    for j in range(view.n_coordinates):
        slope = gradient[j] + convexity[j] * x[j]
        if slope * slope * inverses[j] > highest:
            best, highest = j, slope * slope * inverses[j]
    return best


cdef Py_ssize_t _best_kinked(View view, const double* x, const double* gradient) noexcept nogil:
    """Most coordinates rest on a kink or a bound, and three comparisons show that they still do."""
    cdef Rest* rests = &view.rests[0]
    cdef Py_ssize_t j, best = 0
    cdef double score, highest = 0
    for j in range(view.n_coordinates):
        if rests[j].x == x[j] and rests[j].low <= gradient[j] <= rests[j].high:
            continue
        score = view.inner.score_of(j, x + j, gradient + j)
        if score > highest:
            best, highest = j, score
        elif score == 0:
            _widen(view, j, x[j], gradient[j])
    return best


cdef void _widen(View view, Py_ssize_t j, double x, double gradient) noexcept nogil:
    """Take in a gradient whose score is zero, and as much again if that is zero too.

    A subdifferential is an interval, so the score is zero all the way between.
    """
    cdef Rest* rest = &view.rests[j]
    if rest.x != x:
        rest[0] = Rest(x, gradient, gradient)
        return
    cdef double beyond = 2 * gradient - (rest.low if gradient > rest.high else rest.high)
    if view.inner.score_of(j, &x, &beyond) == 0:
        gradient = beyond
    rest.low, rest.high = min(rest.low, gradient), max(rest.high, gradient)
