# Whole-vector operations that an inner loop may call without the GIL.

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines


# out = A @ V, where the rows of A are the lines and V is C-ordered, of shape (length, width).
cdef void dot_all(Lines lines, const double* V, Py_ssize_t width, double* out) noexcept nogil


# out = base + factor * drift, at the positions first:stop.
cdef inline void blend(
    const double* base, const double* drift, double factor, Py_ssize_t first, Py_ssize_t stop,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, stop):
        out[k] = base[k] + factor * drift[k]


# The same for matrices with `width` columns, in the rows where the line has entries.
cdef inline void blend_along(
    const Line* line, Py_ssize_t width, const double* base, const double* drift, double factor,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t at
    if line.indices == NULL:
        blend(base, drift, factor, 0, line.count * width, out)
        return
    for at in range(line.count):
        blend(base, drift, factor, line.indices[at] * width, (line.indices[at] + 1) * width, out)
