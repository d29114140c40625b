# Block j costs norm_factors[j] |w|_2, on top of an elastic net without bounds. The rows of a block
# have one `l1` and one `l2`.

from sklearn_cd._problems.penalties.base cimport Penalty


cdef class GroupPenalty(Penalty):
    cdef readonly object norm_factors  # one for each block
    cdef const double[::1] _norm_factors

    # The length of a block's gradient after the L1 term has shrunk each value. The block's
    # optimum is zero if this is at most its norm factor.
    cdef double excess(self, Py_ssize_t j, const double* gradient, double scale) noexcept nogil
