"""Copies pieces of a dense matrix into buffers that BLAS can take, and sums their Gram matrices."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dsyrk, ssyrk

from sklearn_cd._kernels.vectors cimport add_gram, simd_prefetch
from sklearn_cd._runtime.thread_pool cimport Job

import numpy as np

from sklearn_cd._kernels.storage import precision_of
from sklearn_cd._runtime.thread_memory import affordable_work

ctypedef fused source:
    float
    double

#: A panel has about this many entries, but enough rows for BLAS to run at full speed.
PANEL_ENTRIES, MIN_PANEL_ROWS = 1 << 14, 256
# Up to this many columns our own kernel is faster, on panels that fit the nearest cache.
cdef Py_ssize_t NARROW = 96, NARROW_ENTRIES = 3072
# Multiply-adds between two looks for Ctrl-C.
cdef double BATCH_WORK = 3e9


@cython.final
cdef class Panels:
    def __init__(self, X, columns, shift):
        self._X, self.start = X, <const char*> <size_t> X.__array_interface__["data"][0]
        self.row_stride, self.column_stride = X.strides
        self.n_rows, self.width, self.itemsize = len(X), len(shift), precision_of(X)
        self.columns, self.shift = columns, shift

    cdef void fill(
        self, const Py_ssize_t* rows, Py_ssize_t count, const double* factors,
        target* out, Py_ssize_t stride,
    ) noexcept nogil:
        if self.width == 0:
            return
        if self.itemsize == 4:
            _fill(self, <const float*> self.start, rows, count, factors, out, stride)
        else:
            _fill(self, <const double*> self.start, rows, count, factors, out, stride)

    def gather(self, rows, out):
        """Write these rows into the first columns of C-ordered `out`, and return it."""
        cdef _Gather job = _Gather()
        job.panels, job.rows, job.out = self, rows, out
        job.cut(len(rows), 6.0 * len(rows) * self.width)
        job.execute()
        return out

    def gram(self, weights, double constant, bint rough):
        """Return B.T @ diag(weights) @ B, where B has a last column of `constant` unless that is 0.

        If `rough`, the sums may be taken in single precision.
        """
        cdef _Gram job = _Gram(self, weights, constant, rough)
        cdef Py_ssize_t first, count = job.rows.shape[0], part
        cdef Py_ssize_t batch = job.n_parts * max(<Py_ssize_t> (2 * BATCH_WORK / job.size**2), 64)
        for first in range(0, max(count, 1), batch):
            for part in range(job.n_parts + 1):
                job.bounds[part] = first + min(batch, count - first) * part // job.n_parts
            job.is_first = first == 0
            job.execute()
            PyErr_CheckSignals()
        if job.is_rough:
            return _symmetric_sum[float](job.totals, job.size)
        return _symmetric_sum[double](job.totals, job.size)


cdef void _fill(
    Panels panels, const source* X, const Py_ssize_t* rows, Py_ssize_t count,
    const double* factors, target* out, Py_ssize_t stride,
) noexcept nogil:
    cdef const Py_ssize_t* columns = NULL
    cdef const double* shift = &panels.shift[0]
    cdef Py_ssize_t i, j, first, width = panels.width
    cdef Py_ssize_t down = panels.row_stride // <Py_ssize_t> sizeof(source)
    cdef Py_ssize_t across = panels.column_stride // <Py_ssize_t> sizeof(source)
    cdef const source* line
    if panels.columns is not None:
        columns = &panels.columns[0]
    if across == 1:
        for i in range(count):
            _fill_row(
                X + rows[i] * down, X + rows[min(i + 1, count - 1)] * down, columns, shift, width,
                1 if factors == NULL else factors[i], out + i * stride,
            )
        return
    # Go down the columns, a few rows at a time, so that both sides stay in the cache.
    for first in range(0, count, 128):
        for j in range(width):
            line = X + (j if columns == NULL else columns[j]) * across
            for i in range(first, min(first + 128, count)):
                out[i * stride + j] = <target> (
                    (1 if factors == NULL else factors[i]) * (line[rows[i] * down] - shift[j])
                )


cdef inline void _fill_row(
    const source* row, const source* next_row, const Py_ssize_t* columns, const double* shift,
    Py_ssize_t count, double factor, target* out,
) noexcept nogil:
    cdef Py_ssize_t j
    if columns == NULL:
        for j in range(count):
            out[j] = <target> (factor * (row[j] - shift[j]))
    else:
        for j in range(count):
            simd_prefetch(next_row + columns[j])
            out[j] = <target> (factor * (row[columns[j]] - shift[j]))


cdef class _Gather(Job):
    cdef Panels panels
    cdef const Py_ssize_t[::1] rows
    cdef double[:, ::1] out

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        if start < stop and self.panels.width:
            self.panels.fill(
                &self.rows[start], stop - start, NULL, &self.out[start, 0], self.out.shape[1]
            )


cdef class _Gram(Job):
    """Each part adds the panels of its rows to the upper triangle of a total of its own."""

    cdef Panels panels
    cdef const Py_ssize_t[::1] rows
    cdef const double[::1] roots
    cdef double constant
    cdef Py_ssize_t size, stride, depth
    cdef bint is_rough, is_first
    cdef object totals
    cdef unsigned char[:, ::1] _totals, _buffers

    def __init__(self, Panels panels, weights, double constant, bint rough):
        self.rows = rows = np.flatnonzero(weights > 0)
        self.roots = np.sqrt(weights if len(rows) == len(weights) else weights[rows])
        self.size = size = panels.width + (constant != 0)
        self.panels, self.constant, self.is_rough = panels, constant, rough and size > NARROW
        self.stride, self.depth = size, max(PANEL_ENTRIES // size, MIN_PANEL_ROWS)
        if size <= NARROW:
            self.stride = (size + 7) // 8 * 8
            self.depth = NARROW_ENTRIES // self.stride
        self.depth = min(self.depth, len(rows) + 1)
        dtype = np.float32 if self.is_rough else np.float64
        work = size * (len(rows) * (2 + size / 20.0) - 2.0 * size)
        own = (self.stride + self.depth) * self.stride / (2.0 if self.is_rough else 1.0)
        self.cut(len(rows), affordable_work(work, own, panels.n_rows * panels.width))
        self.totals = np.empty((self.n_parts, self.stride, self.stride), dtype)
        self._totals = self.totals.reshape(self.n_parts, -1).view(np.uint8)
        allocate = np.zeros if size <= NARROW else np.empty
        self._buffers = allocate((self.n_parts, self.depth * self.stride), dtype).view(np.uint8)

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef void* panel = &self._buffers[part, 0]
        cdef void* total = &self._totals[part, 0]
        cdef Py_ssize_t count
        if self.is_first:
            memset(total, 0, self._totals.shape[1])
        while start < stop:
            count = min(self.depth, stop - start)
            if self.is_rough:
                _add_panel(self, start, count, <float*> panel, <float*> total)
            else:
                _add_panel(self, start, count, <double*> panel, <double*> total)
            start += count


cdef void _add_panel(
    _Gram job, Py_ssize_t first, Py_ssize_t count, target* panel, target* total
) noexcept nogil:
    cdef int size = job.size, depth = count
    cdef target one = 1
    cdef Py_ssize_t i
    job.panels.fill(&job.rows[first], count, &job.roots[first], panel, job.stride)
    for i in range(count if job.constant != 0 else 0):
        panel[i * job.stride + size - 1] = <target> (job.roots[first + i] * job.constant)
    if target is float:
        ssyrk(b"L", b"N", &size, &depth, &one, panel, &size, &one, total, &size)
    elif size <= NARROW:
        add_gram(panel, depth, job.stride, total)
    else:
        dsyrk(b"L", b"N", &size, &depth, &one, panel, &size, &one, total, &size)


cdef object _symmetric_sum(const target[:, :, ::1] uppers, Py_ssize_t size):
    """Return the symmetric matrix whose upper triangle is the sum of these."""
    cdef Py_ssize_t i, j, part, first
    result = np.empty((size, size))
    cdef double[:, ::1] out = result
    with nogil:
        for first in range(0, size, 8):
            for i in range(first, min(first + 8, size)):
                for j in range(i, size):
                    out[i, j] = uppers[0, i, j]
                for part in range(1, uppers.shape[0]):
                    for j in range(i, size):
                        out[i, j] += uppers[part, i, j]
            for j in range(first + 1, size):
                for i in range(first, min(first + 8, j)):
                    out[j, i] = out[i, j]
    return result
