# A loss is sum_i f_i(z_i), where z_i is sample i's row of `width` scores and f_i includes the
# sample's weight, which is positive. Its dual variable u_i equals f_i'(z_i) at the optimum.
# A loss knows nothing of X, and is not changed after it is made.

from libc.math cimport log
from libc.stdint cimport int32_t


cdef class Loss:
    cdef readonly Py_ssize_t n_samples, width
    cdef readonly object weights
    cdef const double[::1] _weights

    # Every loss states these four traits.
    # Whether f_i has no kink.
    cdef readonly bint is_differentiable
    # The Hessian of f_i is at most curvature_bound * weight_i. Infinite if there is no bound.
    cdef readonly double curvature_bound
    # Whether f_i is weight_i * (z - y_i)^2 / 2, which is its own Newton model.
    cdef readonly bint is_quadratic
    # Whether adding one number to all of a sample's scores changes nothing.
    cdef readonly bint is_shift_invariant

    # The defaults of the rest are true of any loss, and the faster methods ask for more.
    # Moving the scores by at most t multiplies the Hessian by at most exp(self_concordance * t).
    cdef readonly double self_concordance
    # The Hessian of f_i is at most `coupling` times its diagonal.
    cdef readonly double coupling
    # Whether the loss can fall for ever as the scores grow, so that no minimum need exist.
    cdef readonly bint has_asymptote
    # Whether it is made of parabolas and lines, so that `conjugate_terms` describes its dual.
    cdef readonly bint is_piecewise_quadratic
    # Whether it is minus the logarithm of a class's probability, and has `class_masses`.
    cdef readonly bint is_log_loss

    # Every loss defines `gradient_hessian_from` and `gap_of`. The defaults of the dual steps serve
    # a differentiable loss with one score.

    # For each of `count` rows (those from `first` on, if `rows` is NULL), writes f_i' and the
    # diagonal of f_i'' at that row of the arrays. If `total` is not NULL, adds f_i to it.
    cdef void gradient_hessian_from(
        self, Py_ssize_t first, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil

    cdef inline void gradient_hessian(
        self, const int32_t* rows, Py_ssize_t count, const double* scores,
        double* derivative, double* curvature, double* total,
    ) noexcept nogil:
        self.gradient_hessian_from(0, rows, count, scores, derivative, curvature, total)

    # out = argmin_t  f_i*(t) + gradient @ (t - u) + curvature / 2 * |t - u|^2.
    # `out` holds 3 * width values; those after the first `width` are scratch.
    cdef void dual_step(
        self, Py_ssize_t i, const double* u, const double* gradient, double curvature, double* out
    ) noexcept nogil

    # out = the shortest vector in gradient + (the subdifferential of f_i* at u), or a stand-in on
    # the same scale where that is unbounded.
    cdef void dual_residual(
        self, Py_ssize_t i, const double* u, const double* gradient, double* out
    ) noexcept nogil

    # The sum over first <= i < stop of f_i(z_i) + f_i*(scale * u_i) - scale * u_i @ z_i, without
    # cancellation.
    cdef double gap_of(
        self, Py_ssize_t first, Py_ssize_t stop, const double* scores, const double* dual,
        double scale,
    ) noexcept nogil

    cdef inline double gap(
        self, const double* scores, const double* dual, double scale
    ) noexcept nogil:
        return self.gap_of(0, self.n_samples, scores, dual, scale)


# An upper bound on q log(q / p) - q + p, for q = p + change, that is tight as q nears p.
cdef inline double divergence(double p, double change) noexcept nogil:
    cdef double q = p + change
    if change <= 0.25 * p and p > 0:  # within a tenth, and no logarithm
        return change * (change / (p + min(p, max(q, 0))))
    return q * log(q / max(p, 1e-308)) - change if q > 0 else p
