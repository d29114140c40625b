# A penalty is sum_j psi_j(w_j) over blocks of consecutive rows of the coefficients, which have a
# row for each column of the design and `width` values in a row. Each psi_j is convex and least at
# zero. It includes l1 |w| + l2 w^2 / 2 for each value w, and any bounds; a kind may add more.
#
# A kind defines the five methods below, and `thresholds`, `take` and `rescaled`. The pointers
# point at block j's own values. A penalty is not changed after it is made.


cdef class Penalty:
    cdef readonly Py_ssize_t n_blocks, n_rows, width
    cdef readonly object l1, l2  # one for each row
    cdef readonly object lower, upper  # one for each row, or both None
    cdef readonly object starts  # block j is the rows starts[j]:starts[j + 1]
    cdef const double[::1] _l1, _l2, _lower, _upper
    cdef const Py_ssize_t[::1] _starts
    cdef bint _bounded
    # Whether it adds nothing, or only a multiple of each block's length. The faster methods ask.
    cdef readonly bint is_elastic_net, is_group_lasso

    # psi_j(w)
    cdef double block_value(self, Py_ssize_t j, const double* w) noexcept nogil

    # out = argmin_t  psi_j(t) + gradient @ (t - w) + curvature / 2 * |t - w|^2. With curvature 0
    # and no minimum, a value stays as near zero as it may.
    cdef void prox_step(
        self, Py_ssize_t j, const double* w, const double* gradient, double curvature, double* out
    ) noexcept nogil

    # out = the shortest vector in gradient + (the subdifferential of psi_j at w).
    cdef void min_norm_subgradient(
        self, Py_ssize_t j, const double* w, const double* gradient, double* out
    ) noexcept nogil

    # psi_j(w) + psi_j*(-scale * gradient) + scale * gradient @ w, for a scale within reach.
    cdef double block_gap(
        self, Py_ssize_t j, const double* w, const double* gradient, double scale
    ) noexcept nogil

    # The largest scale, up to 1, at which psi_j*(-scale * gradient) is finite; with `without_l2`,
    # at which it would be finite with no L2 term.
    cdef double block_dual_scale(
        self, Py_ssize_t j, const double* gradient, bint without_l2
    ) noexcept nogil
