"""Products with all the lines at once. bulk.pxd is the contract."""

from scipy.linalg.cython_blas cimport dgemm, dgemv


cdef void dot_all(Lines lines, const double* V, Py_ssize_t width, double* out) noexcept nogil:
    cdef Py_ssize_t j, n_done = 0
    if not lines.is_sparse and lines._itemsize == sizeof(double) and lines.n_entries:
        _dot_stored(lines, V, <int> width, out)
        n_done = lines._n_stored
    for j in range(n_done, lines.n_lines):
        lines.dot(j, V, width, out + j * width)


cdef void _dot_stored(Lines lines, const double* V, int width, double* out) noexcept nogil:
    """BLAS reads V once for several lines. To it, a C-ordered matrix is its transpose."""
    cdef int count = <int> lines._n_stored, length = <int> lines._stored_length, stride = 1
    cdef double* A = <double*> lines._values
    cdef double one = 1, kept = lines.constant_entry
    cdef Py_ssize_t j, k
    if kept != 0:
        for k in range(width):
            for j in range(count):
                out[j * width + k] = V[lines._stored_length * width + k]
    if width == 1:
        dgemv("T", &length, &count, &one, A, &length, <double*> V, &stride, &kept, out, &stride)
    else:
        dgemm(
            "N", "N", &width, &count, &length, &one, <double*> V, &width, A, &length, &kept, out,
            &width,
        )
