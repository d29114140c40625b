from sklearn_cd._solvers.coordinate.rules.base cimport Rule


cdef class Hybrid(Rule):
    # Block b is members[starts[b]:starts[b + 1]].
    cdef const Py_ssize_t[::1] members, starts
    # The coordinates among which the last choice was made, one for each block.
    cdef readonly Py_ssize_t[::1] candidates
    cdef Py_ssize_t[::1] upcoming

    cdef void _draw(self) noexcept nogil
