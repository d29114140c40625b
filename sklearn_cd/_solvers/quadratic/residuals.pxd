# How far one value is from optimal under an elastic net, in a unit that the duality gap follows.

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from sklearn_cd._problems.penalties.base cimport Penalty


# Its residual, less `noise`, as a share of the penalty's slope there. It is 0 at the optimum.
cdef inline double relative_residual(
    Penalty penalty, Py_ssize_t j, double x, double gradient, double noise
) noexcept nogil:
    cdef double residual, slope = penalty._l1[j] + penalty._l2[j] * fabs(x)
    if x == 0 and fabs(gradient) <= slope:
        return 0
    penalty.min_norm_subgradient(j, &x, &gradient, &residual)
    residual = fabs(residual) - noise - 4 * DBL_EPSILON * slope
    return residual / slope if residual > 0 else 0


# Whether a sweep may pass over a value with this relative residual.
cdef inline bint is_negligible(double residual, double accuracy) noexcept nogil:
    return not residual > 0.3 * accuracy
