cimport cython

ctypedef fused target:
    float
    double


# X[:, columns] - shift, for a dense X of either precision and any strides.
@cython.final
cdef class Panels:
    cdef readonly Py_ssize_t n_rows, width
    cdef object _X
    cdef const char* start
    cdef Py_ssize_t row_stride, column_stride, itemsize
    cdef const Py_ssize_t[::1] columns  # None for all
    cdef const double[::1] shift

    # Writes `count` rows, each times its factor, into rows of `out` that are `stride` apart.
    # `factors` may be NULL.
    cdef void fill(
        self, const Py_ssize_t* rows, Py_ssize_t count, const double* factors,
        target* out, Py_ssize_t stride,
    ) noexcept nogil
