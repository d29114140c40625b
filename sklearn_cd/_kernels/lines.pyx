"""Rows or columns of a matrix. Its products include any constant, and use one thread."""

cimport cython
from libc.math cimport fabs

from sklearn_cd._kernels.vectors cimport line_kernels

import numpy as np

from sklearn_cd._kernels.storage import packed, packed_indices, precision_of

cdef int32_t NO_INDEX = 0


cdef const char* address(array) except? NULL:
    """Return where a contiguous array starts. The caller keeps the array alive."""
    cdef const unsigned char[::1] memory = array.reshape(-1).view(np.uint8)
    return <const char*> &memory[0] if memory.shape[0] else NULL


@cython.final
cdef class Lines:
    """Lines of `length` float32 or float64 values.

    Dense lines are the rows of C-ordered `values`. Sparse line j is
    ``values[starts[j]:ends[j]]``, at the positions ``indices[starts[j]:ends[j]]``, which must be
    distinct and in range.
    """

    def __init__(
        self, values, Py_ssize_t length, indices=None, starts=None, ends=None,
        double constant_entry=0, double constant_line=0,
    ):
        self.values = packed(values)
        self._itemsize = precision_of(self.values)
        self._values = address(self.values)
        self.kernels = line_kernels(self._itemsize)
        self.is_sparse = indices is not None
        self._n_stored = len(starts) if self.is_sparse else len(values)
        self._stored_length, self.n_entries = length, values.size
        if self.is_sparse:
            self.indices = packed_indices(indices, np.int32)
            self.starts = packed_indices(starts, np.int64)
            self.ends = packed_indices(ends, np.int64)
            # A null pointer would mark the lines as dense.
            self._indices = <const int32_t*> address(self.indices) if len(indices) else &NO_INDEX
            self._starts = <const int64_t*> address(self.starts)
            self._ends = <const int64_t*> address(self.ends)
            self.n_entries = self.ends.sum() - self.starts.sum()
        if constant_line != 0:
            self._constant_line = np.full(length, constant_line, values.dtype)
            self._constant_values = address(self._constant_line)
        self.constant_entry = constant_entry
        self.n_lines = self._n_stored + (constant_line != 0)
        self.length = length + (constant_entry != 0)

    def with_constant(self, double entry=0, double line=0):
        """Return the same stored lines, with a constant last entry or a constant last line."""
        return Lines(
            self.values, self._stored_length, self.indices, self.starts, self.ends, entry, line
        )

    def take(self, chosen):
        """Return some of the stored lines. Sparse lines are not copied."""
        if not self.is_sparse:
            return Lines(self.values[chosen], self._stored_length)
        return Lines(
            self.values, self._stored_length, self.indices, self.starts[chosen], self.ends[chosen]
        )

    cdef Py_ssize_t unpack(self, Py_ssize_t j, int32_t* indices, double* values) noexcept nogil:
        cdef Line line = self.line(j)
        cdef Py_ssize_t i
        self.kernels.unpack(&line, values)
        for i in range(line.count):
            indices[i] = <int32_t> i if line.indices == NULL else line.indices[i]
        if self.constant_entry == 0:
            return line.count
        indices[line.count], values[line.count] = self._stored_length, self.constant_entry
        return line.count + 1

    def dots(self, const double[:, ::1] V, bint squared=False):
        """Return A @ V, or A**2 @ V, where the rows of A are the lines."""
        cdef Py_ssize_t j, width = V.shape[1]
        check_rows(V.shape[0], self.length)
        result = np.zeros((self.n_lines, width))
        cdef double[:, ::1] out = result
        if self.length == 0:
            return result
        with nogil:
            for j in range(self.n_lines):
                if squared:
                    self.square_dot(j, &V[0, 0], width, &out[j, 0])
                else:
                    self.dot(j, &V[0, 0], width, &out[j, 0])
        return result

    def combine(self, const double[:, ::1] factors):
        """Return A.T @ factors, skipping the lines whose factors are zero."""
        cdef Py_ssize_t j, width = factors.shape[1]
        check_rows(factors.shape[0], self.n_lines)
        result = np.zeros((self.length, width))
        cdef double[:, ::1] out = result
        if self.length == 0:
            return result
        with nogil:
            for j in range(self.n_lines):
                if any_nonzero(&factors[j, 0], width):
                    self.axpy(j, &factors[j, 0], width, &out[0, 0])
        return result

    def square_norms(self):
        """Return the sum of squares of each line."""
        result = np.full(self.n_lines, self.constant_entry * self.constant_entry)
        cdef double[::1] out = result
        cdef Line line
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.n_lines):
                line = self.line(j)
                out[j] += self.kernels.square_sum(&line)
        return result

    def largest_entries(self):
        """Return the largest magnitude in each line."""
        result = np.zeros(self.n_lines)
        cdef double[::1] out = result, values = np.empty(self.length)
        cdef int32_t[::1] indices = np.empty(self.length, np.int32)
        cdef Py_ssize_t i, j
        with nogil:
            for j in range(self.n_lines):
                for i in range(self.unpack(j, &indices[0], &values[0])):
                    out[j] = max(out[j], fabs(values[i]))
        return result
