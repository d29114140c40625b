"""Loops that make, check and transpose compressed sparse storage, and form its Gram matrix."""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memset

from sklearn_cd._kernels.vectors cimport Line, simd_prefetch
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._kernels.passes cimport Pass

import numpy as np

from sklearn_cd._kernels.passes import SPARSE_ENTRY
from sklearn_cd._runtime.thread_memory import affordable_work

ctypedef fused index:
    int32_t
    int64_t

ctypedef fused value:
    float
    double


def nonzeros(const value[:, ::1] lines, int32_t limit):
    """Return the values, indices and starts of the nonzeros, or None if they are over `limit`."""
    cdef Py_ssize_t i, j, count = 0, length = lines.shape[1]
    if length > limit:
        return None
    # Each entry is written, and kept only if it counts: a branch would be mispredicted.
    cdef value[::1] values = np.empty(limit + length, np.asarray(lines).dtype)
    cdef int32_t[::1] indices = np.empty(limit + length, np.int32)
    cdef int32_t[::1] starts = np.zeros(lines.shape[0] + 1, np.int32)
    with nogil:
        for j in range(lines.shape[0]):
            for i in range(length):
                values[count], indices[count] = lines[j, i], <int32_t> i
                count += lines[j, i] != 0
            if count > limit:
                break
            starts[j + 1] = <int32_t> count
    return None if count > limit else (values.base[:count], indices.base[:count], starts.base)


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


cdef class _Transposition(Pass):
    """Counts each part's entries at each position; once `values` is set, moves them."""

    cdef int64_t[:, ::1] places
    cdef int32_t[::1] indices
    cdef unsigned char[::1] values
    cdef bint is_counted

    cdef object count(self, Lines lines):
        if not lines.is_sparse:
            raise TypeError("Only sparse lines can be counted and transposed.")
        cdef double entries = max(lines.n_entries, 1), work = 4 * SPARSE_ENTRY * entries
        self.plan(lines, 4 * affordable_work(work, lines._stored_length, entries) / work)
        self.places = counts = np.empty((self.n_parts, lines._stored_length + 1), np.int64)
        self.execute()
        return counts[:, :lines._stored_length]

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef int64_t* places = &self.places[part, 0]
        cdef Py_ssize_t i, j
        cdef Line line
        if not self.is_counted:
            memset(places, 0, self.places.shape[1] * sizeof(int64_t))
        for j in range(start, stop):
            line = self.lines.line(j)
            if not self.is_counted:
                for i in range(line.count):
                    places[line.indices[i]] += 1
            elif self.lines._itemsize == 4:
                _move(&line, j, places, &self.indices[0], <float*> &self.values[0])
            else:
                _move(&line, j, places, &self.indices[0], <double*> &self.values[0])


cdef inline void _move(
    const Line* line, Py_ssize_t j, int64_t* places, int32_t* indices, value* values
) noexcept nogil:
    """Append each entry of line j to the transposed line of its position."""
    cdef Py_ssize_t i, slot
    for i in range(line.count):
        slot = places[line.indices[i]]
        simd_prefetch(indices + slot)
        simd_prefetch(values + slot)
    for i in range(line.count):
        slot = places[line.indices[i]]
        places[line.indices[i]] = slot + 1
        indices[slot], values[slot] = <int32_t> j, (<const value*> line.values)[i]


def count_across(Lines lines):
    """Return the number of stored entries at each position."""
    return _Transposition().count(lines).sum(axis=0)


def transpose(Lines lines):
    """Return the columns of sparse rows, or the rows of sparse columns."""
    cdef _Transposition job = _Transposition()
    cdef int64_t[::1] starts = np.zeros(lines._stored_length + 1, np.int64)
    cdef Py_ssize_t at, part, slot = 0, length = lines._stored_length
    job.count(lines)
    for at in range(length):
        for part in range(job.n_parts):
            slot, job.places[part, at] = slot + job.places[part, at], slot
        starts[at + 1] = slot
    values, indices = np.empty(slot, lines.values.dtype), np.empty(slot, np.int32)
    if slot:
        job.indices, job.values, job.is_counted = indices, values.view(np.uint8), True
        job.execute()
    return Lines(values, lines._n_stored, indices, starts.base[:length], starts.base[1:])


cdef class _Relabelling(Pass):
    cdef const int32_t[::1] labels
    cdef int32_t[::1] indices
    cdef bint is_incomplete

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t at, j
        cdef int32_t label, signs = 0
        for j in range(start, stop):
            for at in range(self.lines._starts[j], self.lines._ends[j]):
                self.indices[at] = label = self.labels[self.lines._indices[at]]
                signs |= label
            if signs < 0:
                self.is_incomplete = True
                return


def narrowed(Lines lines, positions):
    """Return sparse lines cut to these positions, with the same values; None if any is lost."""
    cdef _Relabelling job = _Relabelling()
    job.labels = _labels(positions, lines._stored_length)
    job.indices = indices = np.zeros(len(lines.indices), np.int32)
    job.plan(lines, 1)
    job.execute()
    if job.is_incomplete:
        return None
    return Lines(lines.values, len(positions), indices, lines.starts, lines.ends)


cdef object _labels(positions, Py_ssize_t length):
    """Return where each position is among those given, or -1."""
    labels = np.full(length, -1, np.int32)
    labels[positions] = np.arange(len(positions), dtype=np.int32)
    return labels


cdef class _HalfGram(Pass):
    cdef const double[::1] weights
    # None if all positions count.
    cdef const int32_t[::1] labels
    cdef Py_ssize_t size
    cdef int32_t[:, ::1] indices
    cdef double[:, ::1] values

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double* half = self.own_sums(part)
        cdef int32_t* indices = &self.indices[part, 0]
        cdef double* values = &self.values[part, 0]
        cdef Py_ssize_t j, count
        for j in range(start, stop):
            if self.weights[j] != 0 and (self.lines.line(j).count or self.lines.constant_entry):
                count = self.lines.unpack(j, indices, values)
                if self.labels is not None:
                    count = _keep_labelled(&self.labels[0], indices, values, count)
                _add_pairs(indices, values, count, self.weights[j], half, self.size)


cdef inline Py_ssize_t _keep_labelled(
    const int32_t* labels, int32_t* indices, double* values, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i, n_kept = 0
    cdef int32_t label
    for i in range(count):
        label = labels[indices[i]]
        indices[n_kept], values[n_kept] = label, values[i]
        n_kept += label >= 0
    return n_kept


def gram(Lines lines, weights, positions=None):
    """Return the sum over the lines, constant entry included, of weight * outer(line, line).

    If `positions` are given, return only their rows and columns.
    """
    cdef _HalfGram job = _HalfGram()
    cdef Py_ssize_t size = lines.length if positions is None else len(positions)
    job.size, job.labels = size, None if positions is None else _labels(positions, lines.length)
    job.weights = np.ascontiguousarray(weights)
    job.plan(lines, 4.0 * np.count_nonzero(weights) / max(len(weights), 1), size * size)
    job.indices = np.empty((job.n_parts, lines.length + 32), np.int32)
    job.values = np.empty((job.n_parts, lines.length + 16))
    half = job.total().reshape(size, size)
    return half + half.T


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
