# minimise sum_i f_i*(u_i) + penalty*(-A.T u), with a coordinate for each sample.
#
# The conjugate of the penalty is smooth only if every coefficient has an L2 term. Those that
# lack one get rho / 2 * (w - centre)^2, for a proximal weight rho, and the centre follows w after
# each epoch: an outer proximal-point loop, whose fixed point solves the original problem.

from libc.stdint cimport int32_t

from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._problems.penalties.shrinkage cimport Shrinkage


cdef class DualOracle(CoordinateOracle):
    cdef readonly Lines rows
    cdef readonly Loss loss
    # The user's penalty, with the proximal weights added to its L2 terms.
    cdef readonly Penalty augmented
    cdef readonly Py_ssize_t width
    # The coefficients that belong to x. The image is rho * centre - A.T u, and they are its
    # shrunken form. Under a plain ridge penalty the image is scaled to be the coefficients.
    cdef readonly double[::1] coef
    cdef double[::1] centre, _trial_image, _trial_coef, _factors
    cdef const double[::1] rho
    cdef const Py_ssize_t[::1] proximal_rows
    cdef const int32_t[::1] block_of_row
    cdef Shrinkage shrinkage
    cdef double scale, constant_scale
    # The share of the way to w that the centre goes.
    cdef double relaxation

    # Writes the coefficients that an image gives, wherever row i has entries.
    cdef void shrink_along(self, Py_ssize_t i, const double* image, double* coef) noexcept nogil
