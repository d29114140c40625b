# The diagonal blocks of a Hessian, for the groups that are small enough to hold.

cimport cython

from sklearn_cd._kernels.lines cimport Lines


@cython.final
cdef class BlockHessians:
    cdef readonly object is_held
    # Block j is on the values offsets[j]:offsets[j + 1], and its entries start at places[j].
    cdef const Py_ssize_t[::1] offsets, places
    cdef double[::1] matrices, work, scratch
    cdef unsigned char[::1] is_filled
    cdef Lines columns
    cdef const double[::1] weights, sums
    cdef double total_weight

    # The size of block j, or 0 if it is not held.
    cdef inline Py_ssize_t size(self, Py_ssize_t j) noexcept nogil:
        return self.offsets[j + 1] - self.offsets[j] if self.places[j + 1] > self.places[j] else 0

    # Block j, which is computed when it is first asked for.
    cdef double* matrix(self, Py_ssize_t j) noexcept nogil

    # Writes a symmetric matrix's eigenvalues in rising order and, for job "V", replaces its rows
    # by the eigenvectors.
    cdef void decompose(self, char job, double* matrix, int size, double* values) noexcept nogil
