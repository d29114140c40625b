# A matrix M for which f(x + h) <= f(x) + gradient @ h + h @ M @ h / 2 everywhere.
#
# Every class shares one M: x is a matrix with a column for each class, and M has a row for each
# of its rows.


cdef class Majorant:
    # Coordinate j is the rows starts[j]:starts[j + 1].
    cdef readonly const Py_ssize_t[::1] starts
    # Whether any one coordinate reaches all of the image.
    cdef readonly bint is_dense

    # out = M[row, others]
    cdef void entries(
        self, Py_ssize_t row, const Py_ssize_t* others, Py_ssize_t count, double* out
    ) noexcept nogil
