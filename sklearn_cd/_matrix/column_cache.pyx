"""A set of columns that grows, and the products that a path takes with it."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset
from scipy.linalg.cython_blas cimport dgemm, dsyrk

from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._runtime.thread_pool cimport Job

import numpy as np

from sklearn_cd._runtime.thread_memory import affordable_work

cdef enum:
    PANEL_ROWS = 256

# The work between two looks for Ctrl-C, in dense entries.
cdef double BATCH_WORK = 5e8


@cython.final
cdef class ColumnCache:
    def __init__(self, Py_ssize_t n_rows):
        self.n_rows, self.owners, self.weighted = n_rows, [], np.empty(n_rows)

    def __dealloc__(self):
        PyMem_Free(self.columns)

    def extend(self, Lines lines):
        cdef Py_ssize_t j, size = (self.n_columns + lines.n_lines) * sizeof(Column)
        if lines.n_lines and lines.length != self.n_rows:
            raise ValueError(f"The cache takes columns of {self.n_rows} rows, not {lines.length}.")
        cdef void* room = PyMem_Realloc(self.columns, size)
        if room == NULL:
            raise MemoryError
        self.columns = <Column*> room
        self.owners.append(lines)
        self.is_sparse |= lines.is_sparse
        for j in range(lines.n_lines):
            self.columns[self.n_columns] = Column(lines.line(j), lines.kernels, lines._itemsize)
            self.n_entries += self.columns[self.n_columns].line.count
            self.n_columns += 1

    def dots(self, const double[::1] values, const Py_ssize_t[::1] chosen):
        """Return A[:, chosen].T @ values."""
        result = np.empty(chosen.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(chosen.shape[0]):
                out[k] = self.dot(chosen[k], &values[0])
        return result

    def add_products(self, factors, out):
        """Add factors @ A.T to `out`."""
        cdef _Products job = _Products()
        job.cache, job.factors, job.out = self, factors, out
        job.cut(len(out), len(out) * self.n_entries * (3 if self.is_sparse else 1))
        job.execute()

    cdef void fill_small_gram(self, const double* weights, double[:, :] out) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef Column* column
        for j in range(self.n_columns):
            self.weighted[:], column = 0, &self.columns[j]
            column.kernels.weighted_axpy(&column.line, 1, weights, &self.weighted[0])
            for k in range(j + 1):
                out[j, k] = out[k, j] = self.dot(k, &self.weighted[0])

    def fill_gram(
        self, weights, const Py_ssize_t[::1] chosen, bint is_centred, double[:, :] out,
        Py_ssize_t n_known=0,
    ):
        """Set out = B.T @ diag(weights) @ B, where B is A[:, chosen], centred or not.

        The first `n_known` rows and columns are there already. Each row must be contiguous.
        """
        cdef Py_ssize_t k, size = chosen.shape[0]
        if n_known == size:
            return
        for k in range(size):
            memset(&out[k, n_known], 0, (size - n_known) * sizeof(double))
        # Both ways fill the new columns of the known rows, and the new rows' lower triangle.
        if self.is_sparse:
            _Pairs(self, weights, chosen, out, n_known).multiply()
        else:
            _add_panels(self, np.sqrt(weights), chosen, out, n_known)
        if is_centred:
            _complete(out, self.dots(weights, chosen) / np.sqrt(weights.sum()), n_known)
        else:
            _complete(out, np.zeros(size), n_known)


cdef void _complete(double[:, :] out, const double[::1] offsets, Py_ssize_t n_known) noexcept:
    """Subtract outer(offsets, offsets) from the new entries, and mirror them."""
    cdef Py_ssize_t i, k, size = offsets.shape[0]
    with nogil:
        for k in range(size):
            for i in range(n_known, size if k < n_known else k):
                out[k, i] = out[i, k] = out[k, i] - offsets[k] * offsets[i]
            if k >= n_known:  # a constant column must not get a curvature of rounding error
                out[k, k] = max(out[k, k] - offsets[k] * offsets[k], 1e-12 * out[k, k])


cdef class _Products(Job):
    cdef ColumnCache cache
    cdef const double[:, ::1] factors
    cdef double[:, ::1] out

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t j, k
        for k in range(start, stop):
            for j in range(self.factors.shape[1]):
                self.cache.axpy(j, self.factors[k, j], &self.out[k, 0])


cdef int _add_panels(
    ColumnCache cache, const double[::1] roots, const Py_ssize_t[::1] chosen, double[:, :] out,
    int n_known,
) except -1:
    cdef double[:, ::1] panel = np.empty((chosen.shape[0], PANEL_ROWS))
    cdef Py_ssize_t first = 0
    cdef double work
    while first < cache.n_rows:
        with nogil:
            work = 0
            while first < cache.n_rows and work < BATCH_WORK:
                _fill_panel(cache, &roots[0], chosen, first, panel)
                _add_panel(panel, min(cache.n_rows - first, <Py_ssize_t> PANEL_ROWS), out, n_known)
                first, work = first + PANEL_ROWS, work + PANEL_ROWS * chosen.shape[0] ** 2
        PyErr_CheckSignals()
    return 0


cdef void _fill_panel(
    ColumnCache cache, const double* roots, const Py_ssize_t[::1] chosen, Py_ssize_t first,
    double[:, ::1] panel,
) noexcept nogil:
    cdef Py_ssize_t k, depth = min(cache.n_rows - first, <Py_ssize_t> PANEL_ROWS)
    cdef Column* column
    cdef Line piece
    for k in range(chosen.shape[0]):
        column = &cache.columns[chosen[k]]
        piece = Line(<const char*> column.line.values + first * column.itemsize, NULL, depth)
        memset(&panel[k, 0], 0, depth * sizeof(double))
        column.kernels.weighted_axpy(&piece, 1, roots + first, &panel[k, 0])


cdef void _add_panel(double[:, ::1] panel, int depth, double[:, :] out, int n_known) noexcept nogil:
    cdef int n_new = panel.shape[0] - n_known, step = PANEL_ROWS
    cdef int stride = out.strides[0] // sizeof(double)
    cdef double* new = &panel[n_known, 0]
    cdef double one = 1
    dsyrk(b"U", b"T", &n_new, &depth, &one, new, &step, &one, &out[n_known, n_known], &stride)
    dgemm(
        b"T", b"N", &n_new, &n_known, &depth, &one, new, &step, &panel[0, 0], &step,
        &one, &out[0, n_known], &stride,
    )


cdef class _Pairs(Job):
    """Files the new columns' weighted entries by row, and multiplies every column by them."""

    cdef ColumnCache cache
    cdef const Py_ssize_t[::1] chosen
    cdef double[:, :] out
    cdef double[:, ::1] unpacked
    # The columns of this batch, and the number in a batch.
    cdef Py_ssize_t first, last, batch
    # Row i has the entries starts[i]:starts[i + 1], in the order of their columns.
    cdef int64_t[::1] starts
    cdef int32_t[::1] columns
    cdef double[::1] entries

    def __init__(
        self, ColumnCache cache, const double[::1] weights, const Py_ssize_t[::1] chosen, out,
        Py_ssize_t n_known,
    ):
        cdef Py_ssize_t k, count = 0, n_new = 0
        for k in range(chosen.shape[0]):
            count += cache.columns[chosen[k]].line.count
            n_new += cache.columns[chosen[k]].line.count * (k >= n_known)
        self.cache, self.chosen, self.out = cache, chosen, out
        cdef double work = count * (10 + 3.0 * n_new / cache.n_rows)
        self.cut(chosen.shape[0], affordable_work(work, cache.n_rows, count))
        self.batch = self.n_parts + <Py_ssize_t> (chosen.shape[0] * min(BATCH_WORK / (work + 1), 1))
        self.unpacked = np.empty((self.n_parts, cache.n_rows))
        self.starts = np.zeros(cache.n_rows + 1, np.int64)
        self.columns, self.entries = np.empty(n_new + 1, np.int32), np.empty(n_new + 1)
        with nogil:
            self._find_ends(n_known)
            for k in range(chosen.shape[0] - 1, n_known - 1, -1):
                self._file(k, &weights[0])

    def multiply(self):
        while self.last < self.chosen.shape[0]:
            self.first, self.last = self.last, min(self.last + self.batch, self.chosen.shape[0])
            self.execute()
            PyErr_CheckSignals()

    cdef void _find_ends(self, Py_ssize_t n_known) noexcept nogil:
        """Leave each row's end in `starts`. Filing moves it back to the row's start."""
        cdef Line* line
        cdef Py_ssize_t i, k
        for k in range(n_known, self.chosen.shape[0]):
            line = &self.cache.columns[self.chosen[k]].line
            for i in range(line.count):
                self.starts[_row(line, i)] += 1
        for i in range(self.cache.n_rows):
            self.starts[i + 1] += self.starts[i]

    cdef void _file(self, Py_ssize_t k, const double* weights) noexcept nogil:
        cdef Column* column = &self.cache.columns[self.chosen[k]]
        cdef double* values = &self.unpacked[0, 0]
        cdef Py_ssize_t i, row, at
        column.kernels.unpack(&column.line, values)
        for i in range(column.line.count):
            row = _row(&column.line, i)
            at = self.starts[row] = self.starts[row] - 1
            self.columns[at], self.entries[at] = <int32_t> k, weights[row] * values[i]

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """Take every n-th column, since neighbours tend to be equally full."""
        cdef Py_ssize_t k = self.first + part
        while k < self.last:
            self._multiply(k, &self.unpacked[part, 0])
            k += self.n_parts

    cdef void _multiply(self, Py_ssize_t k, double* values) noexcept nogil:
        cdef Column* column = &self.cache.columns[self.chosen[k]]
        cdef const int32_t* columns = &self.columns[0]
        cdef const double* entries = &self.entries[0]
        cdef double* out = &self.out[k, 0]
        cdef Py_ssize_t i, row, at
        cdef double value
        column.kernels.unpack(&column.line, values)
        for i in range(column.line.count):
            row, value = _row(&column.line, i), values[i]
            for at in range(self.starts[row], self.starts[row + 1]):
                out[columns[at]] += value * entries[at]
                if columns[at] == k:
                    break


cdef inline Py_ssize_t _row(const Line* line, Py_ssize_t i) noexcept nogil:
    return i if line.indices == NULL else line.indices[i]
