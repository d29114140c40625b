# A matrix as a list of lines (its rows, or its columns), whatever its storage.
#
# The constant column that carries the intercept is not stored. Among rows it is the last entry
# of every line; among columns it is the last line.

cimport cython
from libc.stdint cimport int32_t, int64_t

from sklearn_cd._kernels.vectors cimport Block, Line, LineKernels, simd_prefetch


@cython.final
cdef class Lines:
    cdef readonly Py_ssize_t n_lines  # the constant line included
    cdef readonly Py_ssize_t length  # the constant entry included
    cdef readonly Py_ssize_t n_entries  # stored entries
    cdef readonly double constant_entry  # 0 if there is none
    cdef readonly bint is_sparse

    cdef readonly object values, indices, starts, ends
    cdef const LineKernels* kernels
    cdef Py_ssize_t _n_stored, _stored_length, _itemsize
    cdef const char* _values
    cdef const int32_t* _indices
    cdef const int64_t* _starts
    cdef const int64_t* _ends
    cdef object _constant_line
    cdef const char* _constant_values

    # Line j without its constant entry.
    cdef inline Line line(self, Py_ssize_t j) noexcept nogil:
        if j == self._n_stored:
            return Line(self._constant_values, NULL, self._stored_length)
        if not self.is_sparse:
            return Line(
                self._values + j * self._stored_length * self._itemsize, NULL, self._stored_length
            )
        return Line(
            self._values + self._starts[j] * self._itemsize,
            self._indices + self._starts[j],
            self._ends[j] - self._starts[j],
        )

    # The stored lines first:first + count, without their constant entry.
    cdef inline Block block(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t length = self._stored_length
        if not self.is_sparse:
            return Block(
                self._values + first * length * self._itemsize, NULL, NULL, NULL, length, count
            )
        return Block(
            self._values, self._indices, self._starts + first, self._ends + first, length, count
        )

    # out = a_j @ V, where V is C-ordered, of shape (length, width).
    cdef inline void dot(
        self, Py_ssize_t j, const double* V, Py_ssize_t width, double* out
    ) noexcept nogil:
        cdef Line line = self.line(j)
        cdef Py_ssize_t k
        if width == 1:
            out[0] = self.kernels.dot(&line, V)
        else:
            self.kernels.wide_dot(&line, V, width, out)
        if self.constant_entry != 0:
            for k in range(width):
                out[k] += self.constant_entry * V[self._stored_length * width + k]

    # out = a_j**2 @ V
    cdef inline void square_dot(
        self, Py_ssize_t j, const double* V, Py_ssize_t width, double* out
    ) noexcept nogil:
        cdef Line line = self.line(j)
        cdef Py_ssize_t k
        if width == 1:
            out[0] = self.kernels.square_dot(&line, V)
        else:
            self.kernels.wide_square_dot(&line, V, width, out)
        if self.constant_entry != 0:
            for k in range(width):
                out[k] += (
                    self.constant_entry * self.constant_entry * V[self._stored_length * width + k]
                )

    # V += outer(a_j, factors)
    cdef inline void axpy(
        self, Py_ssize_t j, const double* factors, Py_ssize_t width, double* V
    ) noexcept nogil:
        cdef Line line = self.line(j)
        cdef Py_ssize_t k
        if width == 1:
            self.kernels.axpy(&line, factors[0], V)
        else:
            self.kernels.wide_axpy(&line, factors, width, V)
        if self.constant_entry != 0:
            for k in range(width):
                V[self._stored_length * width + k] += self.constant_entry * factors[k]

    # Asks for the start of line j to be brought into the cache.
    cdef inline void prefetch(self, Py_ssize_t j) noexcept nogil:
        cdef Line line = self.line(j)
        cdef Py_ssize_t i, count = min(line.count, 256)
        for i in range(0, count + 7, 8):
            simd_prefetch(<const char*> line.values + i * self._itemsize)
        if line.indices != NULL:
            for i in range(0, count + 15, 16):
                simd_prefetch(line.indices + i)

    # Writes the entries of line j, the constant one included, and returns their number. Both
    # buffers must hold `length` items.
    cdef Py_ssize_t unpack(self, Py_ssize_t j, int32_t* indices, double* values) noexcept nogil


cdef inline bint any_nonzero(const double* values, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        if values[k] != 0:
            return True
    return False


cdef inline int check_rows(Py_ssize_t given, Py_ssize_t expected) except -1:
    if given != expected:
        raise ValueError(f"Expected an operand with {expected} rows; got {given}.")
    return 0
