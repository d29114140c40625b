"""Loops over compressed sparse storage: checking it, transposing it, and its Gram matrix."""

from libc.stdint cimport int32_t, int64_t

from sklearn_cd._matrix.kernels cimport Line
from sklearn_cd._matrix.lines cimport Lines

import numpy as np

ctypedef fused index:
    int32_t
    int64_t

ctypedef fused value:
    float
    double


def has_duplicates(const index[::1] indices, const int64_t[::1] starts, Py_ssize_t length):
    """Return whether a line repeats an index. Raise if an index or an offset is out of range."""
    cdef Py_ssize_t i, j, n_lines = starts.shape[0] - 1, descents = 0
    cdef index lowest = 0, highest = 0
    for j in range(n_lines):
        descents += starts[j] > starts[j + 1]
    if descents or starts[0] != 0 or starts[n_lines] > indices.shape[0]:
        raise ValueError("The sparse matrix is corrupt: indptr is out of order or out of range.")
    if starts[n_lines] == 0:
        return False
    with nogil:
        lowest = highest = indices[0]
        for i in range(1, starts[n_lines]):
            lowest, highest = min(lowest, indices[i]), max(highest, indices[i])
            descents += indices[i] <= indices[i - 1]
        for j in range(n_lines):
            if 0 < starts[j] < starts[j + 1]:
                descents -= indices[starts[j]] <= indices[starts[j] - 1]
    if lowest < 0 or highest >= length:
        raise ValueError(f"The sparse matrix is corrupt: indices out of range [0, {length}).")
    return descents > 0 and _repeats(indices, starts, length)


cdef bint _repeats(const index[::1] indices, const int64_t[::1] starts, Py_ssize_t length):
    cdef int64_t[::1] last_line = np.full(length, -1, np.int64)
    cdef Py_ssize_t i, j
    for j in range(starts.shape[0] - 1):
        for i in range(starts[j], starts[j + 1]):
            if last_line[indices[i]] == j:
                return True
            last_line[indices[i]] = j
    return False


def count_across(Lines lines):
    """Return the number of stored entries at each position."""
    result = np.zeros(lines.length, np.int64)
    cdef int64_t[::1] counts = result
    cdef Line line
    cdef Py_ssize_t i, j
    with nogil:
        for j in range(lines.n_lines):
            line = lines.line(j)
            for i in range(line.count):
                counts[line.indices[i]] += 1
    return result


def scatter(
    Lines lines, Py_ssize_t first, int64_t[::1] next_free, int32_t[::1] indices, value[::1] values
):
    """Append each entry to the transposed line of its position, numbering lines from `first`."""
    cdef Line line
    cdef Py_ssize_t i, j, slot
    with nogil:
        for j in range(lines.n_lines):
            line = lines.line(j)
            for i in range(line.count):
                slot = next_free[line.indices[i]]
                next_free[line.indices[i]] = slot + 1
                indices[slot] = <int32_t> (first + j)
                values[slot] = (<const value*> line.values)[i]


def half_gram(Lines lines, const double[::1] weights):
    """Return H, where H + H.T is the sum over the lines of weight * outer(line, line)."""
    half = np.zeros((lines.length, lines.length))
    cdef double[:, ::1] out = half
    cdef int32_t[::1] indices = np.empty(lines.length, np.int32)
    cdef double[::1] values = np.empty(lines.length)
    cdef Py_ssize_t j, count
    with nogil:
        for j in range(lines.n_lines):
            if weights[j] != 0:
                count = lines.unpack(j, &indices[0], &values[0])
                _add_pairs(&indices[0], &values[0], count, weights[j], &out[0, 0], lines.length)
    return half


cdef inline void _add_pairs(
    const int32_t* indices, const double* values, Py_ssize_t count, double weight,
    double* half, Py_ssize_t size,
) noexcept nogil:
    """Add each pair of entries once, on either side of the diagonal, two rows at a time."""
    cdef Py_ssize_t i, other, at
    cdef double first, second, entry
    cdef double* first_row
    cdef double* second_row
    for i in range(count % 2, count, 2):
        first, second = weight * values[i], weight * values[i + 1]
        first_row, second_row = half + indices[i] * size, half + indices[i + 1] * size
        for other in range(i):
            at, entry = indices[other], values[other]
            first_row[at], second_row[at] = (
                first_row[at] + first * entry, second_row[at] + second * entry
            )
        first_row[indices[i]] += 0.5 * first * values[i]
        second_row[indices[i]] += second * values[i]
        second_row[indices[i + 1]] += 0.5 * second * values[i + 1]
    if count % 2:
        half[indices[0] * (size + 1)] += 0.5 * weight * values[0] * values[0]
