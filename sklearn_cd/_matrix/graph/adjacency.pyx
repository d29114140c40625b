"""Passes over a square matrix of float64 edge weights, held as dense or sparse rows."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines

import numpy as np

from sklearn_cd._kernels.storage import require_doubles

cdef enum:
    ENTRIES_BETWEEN_SIGNALS = 1 << 24

# Kernels computed through a matrix product are symmetric only to about this.
cdef double ASYMMETRY = 1e-11


cdef inline Py_ssize_t head(const Line* line, Py_ssize_t e) noexcept nogil:
    return e if line.indices == NULL else line.indices[e]


cdef inline double* weights_of(const Line* line) noexcept nogil:
    return <double*> line.values


cdef inline int poll(Py_ssize_t* work, Py_ssize_t done) except -1 nogil:
    """Count the entries read, and now and then look for Ctrl-C."""
    work[0] += done
    if work[0] > ENTRIES_BETWEEN_SIGNALS:
        work[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0


def is_sound(const int32_t[::1] starts, const int32_t[::1] indices, const double[::1] values):
    """Return whether a square compressed matrix is in range, finite and has no sign bit set."""
    cdef Py_ssize_t i, size = starts.shape[0] - 1
    cdef uint32_t faults = 0
    cdef uint64_t bits, signs = 0
    if starts[0] != 0 or not starts[size] == indices.shape[0] == values.shape[0]:
        return False
    with nogil:
        for i in range(size):
            faults |= <uint32_t> starts[i + 1] | (<uint32_t> starts[i + 1] - <uint32_t> starts[i])
        for i in range(indices.shape[0]):
            faults |= <uint32_t> indices[i] | (<uint32_t> (size - 1) - <uint32_t> indices[i])
        for i in range(values.shape[0]):
            memcpy(&bits, &values[i], 8)
            signs |= bits | (bits + (1ULL << 52))  # a full exponent carries into the sign
    return not (faults >> 31 or signs >> 63)


def restrict(Lines rows, const Py_ssize_t[::1] nodes, const int32_t[::1] labels, n_classes):
    """Return the edges among `nodes`, each one's weight to each class, and its total of both.

    A label is a class index, or -1. Loops are dropped, as are edges to other unlabelled nodes.
    Repeated edges are summed.
    """
    require_doubles(rows.values)
    cdef Py_ssize_t size = nodes.shape[0], i, e, j, slot = 0, work = 0, capacity = size * size
    cdef bint is_sparse = rows.is_sparse
    cdef Line line
    # Where a node goes: its position, or else -2 - label.
    roles = np.subtract(-2, labels, dtype=np.int32)
    cdef int32_t[::1] role = roles
    if is_sparse:
        capacity = 0
    for i in range(size):
        role[nodes[i]] = <int32_t> i
        capacity += rows.line(nodes[i]).count * is_sparse
    values, indices = np.zeros(capacity), np.empty(capacity * is_sparse, np.int32)
    starts, totals = np.zeros(size + 1, np.int64), np.zeros(size)
    pulls = np.zeros((size, n_classes))
    cdef double[::1] value = values, total = totals
    cdef int32_t[::1] index = indices
    cdef int64_t[::1] start = starts, last_slot = np.full(size, -1, np.int64)
    cdef double[:, ::1] pull = pulls
    cdef double weight, degree
    with nogil:
        for i in range(size):
            if is_sparse:
                rows.prefetch(nodes[min(i + 8, size - 1)])
            line, degree = rows.line(nodes[i]), 0
            for e in range(line.count):
                j, weight = role[head(&line, e)], weights_of(&line)[e]
                if j == i or j == -1 or weight == 0:
                    continue
                degree += weight
                if j < 0:
                    pull[i, -2 - j] += weight
                elif not is_sparse:
                    value[i * size + j] = weight
                elif last_slot[j] >= start[i]:
                    value[last_slot[j]] += weight
                else:
                    index[slot], value[slot], last_slot[j] = <int32_t> j, weight, slot
                    slot += 1
            start[i + 1], total[i] = slot, degree
            poll(&work, line.count)
    if is_sparse:
        return Lines(values[:slot], size, indices[:slot], starts[:size], starts[1:]), pulls, totals
    return Lines(values.reshape(size, size), size), pulls, totals


def cut_weight(Lines rows, const int32_t[::1] labels):
    """Return the total weight from labelled nodes to the nodes of other classes."""
    require_doubles(rows.values)
    cdef Py_ssize_t i, e, work = 0
    cdef int32_t own, other
    cdef double[2] counts = [0.0, 1.0]
    cdef double total = 0, part
    cdef Line line
    with nogil:
        for i in range(rows.n_lines):
            own = labels[i]
            if own >= 0:
                line, part = rows.line(i), 0
                for e in range(line.count):
                    other = labels[head(&line, e)]
                    part += weights_of(&line)[e] * counts[(other ^ own) > 0]
                total += part
                poll(&work, line.count)
    return total


def extend_backwards(Lines rows, uint8_t[::1] marked, bint ascending):
    """Mark, in one sweep, each node with an edge to a marked one. Return how many are new."""
    require_doubles(rows.values)
    cdef Py_ssize_t at, i, e, count = 0
    cdef Line line
    with nogil:
        for at in range(rows.n_lines):
            i = at if ascending else rows.n_lines - 1 - at
            if marked[i]:
                continue
            line = rows.line(i)
            for e in range(line.count):
                if marked[head(&line, e)] and weights_of(&line)[e] > 0:
                    marked[i], count = 1, count + 1
                    break
    return count


def reachable(Lines rows, seeds):
    """Return which nodes lie on a path from one of the `seeds`, a mask."""
    require_doubles(rows.values)
    result = np.array(seeds, np.uint8)
    cdef uint8_t[::1] seen = result
    cdef int32_t[::1] queue = np.empty(rows.n_lines + 1, np.int32)
    cdef Py_ssize_t e, j, first = 0, last = 0
    cdef uint8_t is_new
    cdef Line line
    with nogil:
        for j in range(rows.n_lines):
            queue[last] = <int32_t> j
            last += seen[j]
        while first < last < rows.n_lines:
            line = rows.line(queue[first])
            first += 1
            for e in range(line.count):
                j = head(&line, e)
                is_new = (seen[j] == 0) & (weights_of(&line)[e] > 0)
                queue[last] = <int32_t> j
                seen[j] |= is_new
                last += is_new
    return result.view(bool)


def is_symmetric(Lines rows):
    """Return whether the matrix equals its transpose. Sparse rows must hold no loops or zeros."""
    require_doubles(rows.values)
    return _fingerprints_cancel(rows) if rows.is_sparse else _mirrors_agree(rows.values)


cdef bint _fingerprints_cancel(Lines rows):
    """Add a hash of each upward edge and subtract that of each downward one: nothing is sorted."""
    cdef Py_ssize_t i, e, j
    cdef uint64_t bits, total = 0
    cdef Line line
    with nogil:
        for i in range(rows.n_lines):
            line = rows.line(i)
            for e in range(line.count):
                j = line.indices[e]
                memcpy(&bits, weights_of(&line) + e, 8)
                bits = _mix(_mix(<uint64_t> min(i, j) << 32 | <uint64_t> max(i, j)) ^ bits)
                total += bits * <uint64_t> (2 * (i < j) - 1)
    return total == 0


cdef inline uint64_t _mix(uint64_t bits) noexcept nogil:
    bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15ULL
    return bits ^ bits >> 29


cdef bint _mirrors_agree(const double[:, ::1] W):
    cdef Py_ssize_t tile, i, j, work = 0, size = W.shape[0]
    with nogil:
        for tile in range(0, size, 32):
            poll(&work, 32 * (size - tile))
            for i in range(tile, size):
                for j in range(tile, min(tile + 32, i)):
                    if fabs(W[i, j] - W[j, i]) > ASYMMETRY * W[i, j]:
                        return False
    return True


def divide(Lines rows, const double[::1] by_row, const double[::1] by_column=None):
    """Divide the weights in place. A reciprocal would overflow where a divisor is subnormal."""
    require_doubles(rows.values)
    cdef Py_ssize_t i, e, work = 0
    cdef bint has_columns = by_column is not None
    cdef double divisor
    cdef Line line
    with nogil:
        for i in range(rows.n_lines):
            line, divisor = rows.line(i), by_row[i]
            poll(&work, line.count)
            for e in range(line.count):
                weights_of(&line)[e] /= divisor
            if has_columns:
                for e in range(line.count):
                    weights_of(&line)[e] /= by_column[head(&line, e)]


def sweep(Lines rows, const double[:, ::1] rhs, double[:, ::1] x, const Py_ssize_t[:] order):
    """Set x_i = rhs_i + row_i @ x for each i in turn. Return the largest relative move of a row."""
    cdef Py_ssize_t width = x.shape[1], position, i, k, work = 0
    cdef double[::1] mean = np.empty(width)
    cdef double moved, size, largest = 0
    with nogil:
        for position in range(order.shape[0]):
            i, moved, size = order[position], 0, 0
            rows.dot(i, &x[0, 0], width, &mean[0])
            for k in range(width):
                mean[k] += rhs[i, k]
                moved, size = moved + fabs(mean[k] - x[i, k]), size + fabs(mean[k])
                x[i, k] = mean[k]
            if moved > largest * size:
                largest = moved / size
            poll(&work, rows.line(i).count * width)
    return largest
