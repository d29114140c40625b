"""Ranks the blocks of a penalty by how near they are to entering the model."""

from libc.math cimport INFINITY, fabs, sqrt

from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

#: A working set has at most this many blocks for each that is in the model.
GROWTH = 2.5
# A block whose gradient is under this share of its L1 term is not expected to enter.
cdef double NEAR = 0.7


def lowest(values, count):
    """Return, in increasing order, the places of the `count` lowest values, or of all if fewer."""
    if len(values) <= count:
        return np.arange(len(values), dtype=np.intp)
    return np.sort(np.argpartition(values, count)[:count])


def near_blocks(Penalty penalty, coef, gradient, const double[::1] norms):
    """Return the blocks that are in the model, or that gradient / NEAR would move from zero.

    Also return their distances from entering, in units of `norms`: -inf for those in the model,
    and negative for those that should be.
    """
    blocks, distances = np.empty(penalty.n_blocks, np.intp), np.empty(penalty.n_blocks)
    cdef const double[::1] w = coef.ravel(), g = gradient.ravel()
    cdef double[:, ::1] scratch = np.empty((2, w.shape[0]))
    cdef Py_ssize_t[::1] found = blocks
    cdef double[::1] distance = distances
    cdef bint is_plain = w.shape[0] == penalty.n_blocks and not penalty._bounded
    cdef Py_ssize_t j, count = 0
    cdef double slack
    is_plain &= penalty.is_elastic_net
    for j in range(penalty.n_blocks):
        if is_plain:
            if w[j] == 0 and fabs(g[j]) <= NEAR * penalty._l1[j]:
                continue
            slack = -INFINITY if w[j] != 0 else penalty._l1[j] - fabs(g[j])
        else:
            slack = _slack(penalty, j, w, g, scratch)
        found[count], distance[count] = j, slack / norms[j] if norms[j] > 0 else 0
        count += slack < INFINITY
    return blocks[:count], distances[:count]


cdef double _slack(
    Penalty penalty, Py_ssize_t j, const double[::1] w, const double[::1] g,
    double[:, ::1] scratch,
) noexcept:
    """Return by how much block j's gradient may grow before it moves; inf if it is not near."""
    cdef Py_ssize_t k, first = penalty._starts[j] * penalty.width
    cdef Py_ssize_t size = penalty._starts[j + 1] * penalty.width - first
    cdef double* scaled = &scratch[0, 0]
    cdef double violation, length = 0
    for k in range(size):
        if w[first + k] != 0:
            return -INFINITY
        scaled[k], length = g[first + k] / NEAR, length + g[first + k] * g[first + k]
    if _violation(penalty, j, &w[first], scaled, size, &scratch[1, 0]) == 0:
        return INFINITY
    violation = _violation(penalty, j, &w[first], &g[first], size, &scratch[1, 0])
    if violation > 0:
        return -violation
    return max(penalty.block_dual_scale(j, scaled, True) / NEAR - 1, 0) * sqrt(length)


cdef double _violation(
    Penalty penalty, Py_ssize_t j, const double* w, const double* gradient, Py_ssize_t size,
    double* residual,
) noexcept:
    cdef Py_ssize_t k
    cdef double total = 0
    penalty.min_norm_subgradient(j, w, gradient, residual)
    for k in range(size):
        total += residual[k] * residual[k]
    return sqrt(total)
