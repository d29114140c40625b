"""Merges strongly linked nodes of a sparse graph, whose weights are degrees[i] * rows[i]."""

from libc.stdint cimport int32_t, int64_t

from sklearn_cd._kernels.vectors cimport Line
from sklearn_cd._kernels.lines cimport Lines

import numpy as np

from sklearn_cd._kernels.storage import require_doubles

# An edge is strong if it has this share of the weight of the heaviest edge at both of its ends.
cdef double STRONG = 0.25


def aggregate(Lines rows, const double[::1] degrees):
    """Return a group for each node, and the number of groups. Nodes with no edge share one.

    A node founds a group with its strong neighbours that are still free. If there are too few, it
    joins the group of its heaviest neighbour.
    """
    require_doubles(rows.values)
    cdef Py_ssize_t i, e, j, n_free, heaviest, size = rows.n_lines
    cdef int32_t n_groups = 0, loners = -1
    result = np.full(size, -1, np.int32)
    cdef int32_t[::1] group = result, free = np.empty(size + 1, np.int32)
    cdef double[::1] top = _heaviest_edges(rows, degrees)
    cdef double weight
    cdef Line line
    with nogil:
        for i in range(size):
            if group[i] >= 0:
                continue
            line, n_free, heaviest = rows.line(i), 0, -1
            for e in range(line.count):
                j, weight = line.indices[e], degrees[i] * (<const double*> line.values)[e]
                free[n_free] = <int32_t> j
                n_free += (group[j] < 0) & (weight >= STRONG * max(top[i], top[j]))
                if group[j] >= 0 and weight == top[i]:
                    heaviest = group[j]
            if line.count == 0 and loners >= 0:
                group[i] = loners
            elif n_free < 2 and heaviest >= 0:
                group[i] = <int32_t> heaviest
            else:
                group[i] = n_groups
                for e in range(n_free):
                    group[free[e]] = n_groups
                if line.count == 0:
                    loners = n_groups
                n_groups += 1
    return result, n_groups


cdef _heaviest_edges(Lines rows, const double[::1] degrees):
    result = np.empty(rows.n_lines)
    cdef double[::1] top = result
    cdef Py_ssize_t i, e
    cdef double largest
    cdef Line line
    for i in range(rows.n_lines):
        line, largest = rows.line(i), 0
        for e in range(line.count):
            largest = max(largest, (<const double*> line.values)[e])
        top[i] = degrees[i] * largest
    return result


def merge(Lines rows, const double[::1] degrees, const int32_t[::1] group, Py_ssize_t n_groups):
    """Return the weights between different groups, and the total of each row of them."""
    require_doubles(rows.values)
    cdef int32_t[::1] members = _by_group(group, n_groups)
    values, indices = np.empty(rows.n_entries), np.empty(rows.n_entries + 1, np.int32)
    starts, totals = np.zeros(n_groups + 1, np.int64), np.zeros(n_groups)
    cdef double[::1] value = values, total = totals, sums = np.zeros(n_groups)
    cdef int32_t[::1] index = indices, visitor = np.full(n_groups, -1, np.int32)
    cdef int64_t[::1] start = starts
    cdef Py_ssize_t i, e, slot = 0, at = 0, size = rows.n_lines
    cdef int32_t own, other
    cdef Line line
    with nogil:
        for own in range(n_groups):
            visitor[own] = own
            while at < size and group[members[at]] == own:
                rows.prefetch(members[min(at + 8, size - 1)])
                i, line = members[at], rows.line(members[at])
                for e in range(line.count):
                    index[slot] = other = group[line.indices[e]]
                    slot += visitor[other] != own
                    visitor[other] = own
                    sums[other] += degrees[i] * (<const double*> line.values)[e]
                at += 1
            for e in range(start[own], slot):
                value[e], sums[index[e]] = sums[index[e]], 0
                total[own] += value[e]
            start[own + 1], sums[own] = slot, 0
    return Lines(values[:slot], n_groups, indices[:slot], starts[:n_groups], starts[1:]), totals


cdef _by_group(const int32_t[::1] group, Py_ssize_t n_groups):
    """Return the nodes, sorted by counting."""
    result = np.empty(group.shape[0], np.int32)
    cdef int32_t[::1] members = result
    cdef Py_ssize_t[::1] ends = np.bincount(group, minlength=n_groups).cumsum()
    cdef Py_ssize_t i
    for i in range(group.shape[0]):
        ends[group[i]] -= 1
        members[ends[group[i]]] = <int32_t> i
    return result


def gather(const double[:, ::1] x, const double[::1] shares, const Py_ssize_t[::1] group, n_groups):
    """Return the sum of shares * x over each group."""
    result = np.zeros((n_groups, x.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t i, k
    with nogil:
        for k in range(x.shape[1]):
            for i in range(x.shape[0]):
                out[group[i], k] += shares[i] * x[i, k]
    return result
