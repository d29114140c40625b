# The columns of a matrix A, in the order in which they were added. None is copied.

cimport cython

from sklearn_cd._kernels.vectors cimport Line, LineKernels


cdef struct Column:
    Line line
    const LineKernels* kernels
    Py_ssize_t itemsize


@cython.final
cdef class ColumnCache:
    cdef readonly Py_ssize_t n_rows, n_columns, n_entries
    cdef Column* columns
    cdef list owners
    cdef bint is_sparse
    cdef double[::1] weighted

    # out = A.T @ diag(weights) @ A, by a product for each pair of columns.
    cdef void fill_small_gram(self, const double* weights, double[:, :] out) noexcept nogil

    # A[:, j] @ values
    cdef inline double dot(self, Py_ssize_t j, const double* values) noexcept nogil:
        return self.columns[j].kernels.dot(&self.columns[j].line, values)

    # values += factor * A[:, j]
    cdef inline void axpy(self, Py_ssize_t j, double factor, double* values) noexcept nogil:
        if factor != 0:
            self.columns[j].kernels.axpy(&self.columns[j].line, factor, values)
