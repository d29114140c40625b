# Coefficients w that take the proximal steps of SVRG and SPDC. A step on sample i is
#
#     w <- argmin_t  penalty(t) + (drift + outer(a_i, correction)) @ t + curvature / 2 * |t - w|^2,
#
# with a curvature for each row of w. Where a_i is zero, a step depends on nothing new, so the
# subclasses for sparse rows put it off until the coefficient is next read.

from sklearn_cd._kernels.lines cimport Lines


cdef class Iterate:
    cdef Lines rows
    cdef Py_ssize_t width
    # Both are up to date only after `settle`.
    cdef double[::1] coef, drift

    # out = a_i @ (w + momentum * (w - the w before the last step)).
    cdef void scores(self, Py_ssize_t i, double momentum, double* out) noexcept nogil

    # Takes a step on the sample last scored, then adds kept * outer(a_i, correction) to the drift.
    cdef void step(self, Py_ssize_t i, const double* correction, double kept) noexcept nogil

    # Takes every step that has been put off.
    cdef void settle(self) noexcept nogil

    # Told that `drift` has been overwritten, which it may be right after `settle`.
    cdef void drift_changed(self) noexcept nogil
