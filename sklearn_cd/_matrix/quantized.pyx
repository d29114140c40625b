"""A dense design rounded to 16-bit integers, for products that only steer a search.

They read a quarter of the memory and do twice as many sums at a time. Columns are scaled to norm 1
and each row has a step of its own, so the error is about 1e-4 of a column's spread, in any units.
"""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int16_t
from libc.string cimport memset

from sklearn_cd._kernels.vectors cimport QuantizedKernels, quantized_kernels
from sklearn_cd._kernels.panels cimport Panels
from sklearn_cd._runtime.thread_pool cimport Job

import numpy as np

from sklearn_cd._kernels.sampling import heavy_rows
from sklearn_cd._runtime.thread_memory import affordable_work

cdef const QuantizedKernels* kernels = quantized_kernels()

cdef enum:
    PANEL_ROWS = 128  # rows gathered at a time, where they are not contiguous
    FLUSH_EVERY = 1024  # rows summed in single precision, before the sums move to double

# Smaller factors, beside a largest of 1, are dropped: subnormal products are slow.
cdef double NEGLIGIBLE = 1e-25


@cython.final
cdef class QuantizedDesign:
    """The rows of [panels, constant], whose columns have the squared norms `squares`."""

    def __init__(self, Panels panels, double constant, squares):
        self.n_rows, self.n_columns = panels.n_rows, len(squares)
        self.n_entries = self.n_rows * self.n_columns
        self.values = np.empty((self.n_rows, (len(squares) + 7) // 8 * 8), np.int16)
        self.norms = self.column_norms = np.sqrt(squares)
        self.steps = np.empty(self.n_rows)
        self.leverages, self.is_kept = np.empty(self.n_rows), None
        _Rounding(self, panels, constant).execute()

    def without_light_rows(self, weights, double share):
        """Return these rows, less those that make up `share` of A.T @ diag(weights) @ A."""
        cdef QuantizedDesign view = QuantizedDesign.__new__(QuantizedDesign)
        view.values, view.steps, view.norms = self.values, self.steps, self.norms
        view.n_rows, view.n_columns, view.leverages = self.n_rows, self.n_columns, self.leverages
        view.column_norms = self.column_norms
        # A few rows can hold most of the leverage, while the others hold the main directions.
        is_kept = heavy_rows(weights, self.leverages + self.leverages.mean(), share)
        view.is_kept, view.n_entries = is_kept, np.count_nonzero(is_kept) * self.n_columns
        return view

    cdef void unpack(self, Py_ssize_t i, double factor, float* out) noexcept nogil:
        cdef const int16_t* row = &self.values[i, 0]
        cdef float step = _shortened(factor * self.steps[i])
        cdef Py_ssize_t j
        for j in range(self.n_columns):
            out[j] = step * row[j]

    def scaled_rows(self, const Py_ssize_t[::1] rows, const double[::1] factors):
        """Return these rows in single precision, each times its factor, on columns of norm 1."""
        result = np.empty((rows.shape[0], self.n_columns), np.float32)
        cdef float[:, ::1] out = result
        cdef Py_ssize_t at
        with nogil:
            for at in range(rows.shape[0]):
                self.unpack(rows[at], factors[at], &out[at, 0])
        return result

    def matvec(self, coef):
        """Return A @ coef."""
        cdef _Product job = _Product(self, coef.shape[1], coef, None)
        job.scores = result = np.zeros((self.n_rows, coef.shape[1]))
        job.execute()
        return result

    def rmatvec(self, values):
        """Return A.T @ values."""
        return _Product(self, values.shape[1], None, values).total()

    def normal_product(self, weights, coef):
        """Return A.T @ (weights * (A @ coef)) for one column of coefficients."""
        return _Product(self, 1, coef, weights[:, None]).total()


cdef class _Rounding(Job):
    cdef QuantizedDesign rounded
    cdef Panels panels
    cdef double[::1] scales, zeros, leverages
    cdef float[:, ::1] scratch
    cdef double[:, :, ::1] buffers

    def __init__(self, QuantizedDesign rounded, Panels panels, double constant):
        self.rounded, self.panels, self.leverages = rounded, panels, rounded.leverages
        norms = np.asarray(rounded.norms)
        self.scales, self.zeros = 1 / np.where(norms > 0, norms, np.inf), np.zeros(len(norms))
        self.cut(rounded.n_rows, 2.0 * rounded.n_entries)
        self.scratch = np.zeros((self.n_parts, rounded.values.shape[1] + 16), np.float32)
        if constant != 0:
            self.scratch[:, panels.width] = constant * self.scales[panels.width]
        is_plain = panels.columns is None and panels.column_stride == panels.itemsize == 8
        depth = min(<Py_ssize_t> PANEL_ROWS, 1 + rounded.n_rows // 64)
        self.buffers = None if is_plain else np.empty((self.n_parts, depth, panels.width))

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t[PANEL_ROWS] rows
        cdef Py_ssize_t i, count
        cdef const char* row
        if self.buffers is None:
            for i in range(start, stop):
                row = self.panels.start + i * self.panels.row_stride
                self._round(part, i, <const double*> row, &self.panels.shift[0])
            return
        while start < stop:
            count = min(self.buffers.shape[1], stop - start)
            for i in range(count):
                rows[i] = start + i
            self.panels.fill(&rows[0], count, NULL, &self.buffers[part, 0, 0], self.panels.width)
            for i in range(count):
                self._round(part, start + i, &self.buffers[part, i, 0], &self.zeros[0])
            start += count

    cdef inline void _round(
        self, Py_ssize_t part, Py_ssize_t i, const double* row, const double* shift
    ) noexcept nogil:
        self.rounded.steps[i] = kernels.round_row(
            row, shift, &self.scales[0], self.panels.width, self.rounded.values.shape[1],
            &self.scratch[part, 0], &self.rounded.values[i, 0], &self.leverages[i],
        )


cdef class _Product(Job):
    """A @ coef, A.T @ factors, or with both, A.T @ (factors * (A @ coef)).

    The operands are scaled to a largest entry of 1, which keeps them in single precision's range.
    """

    cdef QuantizedDesign rounded
    cdef Py_ssize_t width, length
    cdef float[:, ::1] coef
    cdef const double[:, ::1] factors
    cdef double coef_unit, factor_unit
    cdef double[:, ::1] scores
    cdef float[:, ::1] tiles, partial
    cdef double[:, ::1] sums

    def __init__(self, QuantizedDesign rounded, Py_ssize_t width, coef, factors):
        self.rounded, self.width, self.length = rounded, width, rounded.values.shape[1]
        work = rounded.n_entries * (0.5 + width / 8.0)
        own = 0 if factors is None else 1.5 * width * self.length
        self.cut(rounded.n_rows, affordable_work(work, own, rounded.n_entries))
        self.tiles = np.empty((self.n_parts, 4 * width + 32), np.float32)
        self.coef, self.factors, self.coef_unit, self.factor_unit = None, factors, 1, 1
        if coef is not None:
            self._set_coef(coef)
        if factors is not None:
            self.factor_unit = max(self._largest_factor(), 1e-300)
            self.partial = np.empty((self.n_parts, width * self.length + 32), np.float32)
            self.sums = np.empty((self.n_parts, width * self.length))

    cdef int _set_coef(self, const double[:, :] coef) except -1:
        cdef Py_ssize_t j, k
        cdef double largest = 0
        self.coef = np.zeros((self.width, self.length), np.float32)
        for j in range(self.rounded.n_columns):
            for k in range(self.width):
                largest = max(largest, fabs(coef[j, k] * self.rounded.norms[j]))
        self.coef_unit = largest or 1
        for j in range(self.rounded.n_columns):
            for k in range(self.width):
                self.coef[k, j] = _shortened(coef[j, k] * self.rounded.norms[j] / self.coef_unit)
        return 0

    cdef double _largest_factor(self) noexcept:
        cdef Py_ssize_t i, k
        cdef double size, largest = 0
        for i in range(self.rounded.n_rows):
            size = 0
            for k in range(self.width):
                size += fabs(self.factors[i, k])
            size *= self.rounded.steps[i] * (1 if self.coef is None else self.rounded.steps[i])
            largest = max(largest, size)
        return largest

    cdef object total(self):
        cdef Py_ssize_t j, k, part
        cdef double total, unit = self.coef_unit * self.factor_unit
        result = np.empty((self.rounded.n_columns, self.width))
        cdef double[:, ::1] out = result
        self.execute()
        for j in range(out.shape[0]):
            for k in range(self.width):
                total = 0
                for part in range(self.n_parts):
                    total += self.sums[part, k * self.length + j]
                out[j, k] = total * unit * self.rounded.norms[j]
        return result

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t at, size = self.width * self.length
        cdef bint has_sums = self.factors is not None
        if has_sums:
            memset(&self.sums[part, 0], 0, size * sizeof(double))
        while start < stop:
            if has_sums:
                memset(&self.partial[part, 0], 0, size * sizeof(float))
            self._run_in_fours(part, start, min(start + FLUSH_EVERY, stop))
            for at in range(size if has_sums else 0):
                self.sums[part, at] += self.partial[part, at]
            start += FLUSH_EVERY

    cdef void _run_in_fours(
        self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop
    ) noexcept nogil:
        cdef Py_ssize_t[FLUSH_EVERY] rows
        cdef Py_ssize_t i, count = 0
        cdef bint keeps_all = self.rounded.is_kept is None
        for i in range(start, stop):
            rows[count] = i
            count += keeps_all or self.rounded.is_kept[i] != 0
        for i in range(0, count, 4):
            self._run_on(part, &rows[i], count - i)

    cdef void _run_on(self, Py_ssize_t part, const Py_ssize_t* rows, int n_left) noexcept nogil:
        """Take the first four rows. The last stands in for any that are missing."""
        cdef const int16_t* lines[8]
        cdef float* tile = &self.tiles[part, 0]
        cdef Py_ssize_t at, k, width = self.width, count = min(n_left, 4)
        cdef double step, score, inverse = 1 / self.factor_unit
        for at in range(8):
            lines[at] = &self.rounded.values[rows[min(at, n_left - 1)], 0]
        if self.coef is not None:
            kernels.dots(lines, self.length, &self.coef[0, 0], width, tile)
        for at in range(count):
            step = self.rounded.steps[rows[at]]
            for k in range(width):
                score = 1 if self.coef is None else step * tile[at * width + k]
                if self.factors is None:
                    self.scores[rows[at], k] = score * self.coef_unit
                else:
                    score *= step * self.factors[rows[at], k]
                    tile[at * width + k] = _shortened(score * inverse)
        if self.factors is not None:
            memset(tile + count * width, 0, (4 - count) * width * sizeof(float))
            kernels.axpys(lines, self.length, tile, width, &self.partial[part, 0])


cdef inline float _shortened(double value) noexcept nogil:
    return 0 if fabs(value) < NEGLIGIBLE else <float> value
