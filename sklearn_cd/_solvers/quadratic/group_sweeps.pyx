"""Exact steps on the groups of least squares, straight on the columns."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrt

from sklearn_cd._kernels.vectors cimport Block, Line, dot
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.oracles.block_solver cimport BlockSolver
from sklearn_cd._problems.oracles.blocks cimport BlockHessians
from sklearn_cd._problems.penalties.group cimport GroupPenalty

import numpy as np

from sklearn_cd._problems.oracles.blocks import MAX_SIZE

# A group stays at zero while its residual is under this share of one before it in the sweep. It
# may never need to enter, and its Hessian is then saved.
cdef double ENTRY_SHARE = 0.1
# A larger group may take milliseconds to decompose, so a sweep looks for Ctrl-C after it.
cdef Py_ssize_t SLOW_SIZE = 32


@cython.final
cdef class GroupSweeps:
    """`sums` is weights @ A, or None if there is no free intercept, which is always at its best.

    `image` is the loss's derivative but for the intercept's step, followed by its sum.
    """

    cdef readonly object x, image
    # The groups that were updated, and the entries that were read for them.
    cdef readonly Py_ssize_t n_updates
    cdef readonly double work

    cdef Lines columns
    cdef GroupPenalty penalty
    cdef BlockSolver solver
    cdef const double[::1] weights, sums, slopes
    cdef double[::1] _x, _image, gradient, target
    cdef double inverse_total
    cdef bint is_weighted

    def __init__(self, Lines columns, GroupPenalty penalty, weights, sums):
        hessians = BlockHessians.of_columns(columns, penalty.starts, weights, sums)
        self.columns, self.penalty, self.solver = columns, penalty, BlockSolver(hessians, penalty)
        self.weights, self.sums = weights, np.zeros(penalty.n_rows) if sums is None else sums
        self.inverse_total = 0 if sums is None else 1 / weights.sum()
        self.is_weighted = (weights != 1).any()
        self._x = self.x = np.zeros(penalty.n_rows)
        self._image = self.image = np.zeros(columns.length + 1)
        self.gradient, self.target = np.empty((2, MAX_SIZE))
        slopes = penalty.norm_factors + penalty.l1[penalty.starts[:penalty.n_blocks]]
        self.slopes = np.maximum(slopes, slopes[slopes > 0].min())

    def sweep(self, const Py_ssize_t[::1] blocks):
        """Return the largest residual that it met, as a share of the penalty's slope."""
        cdef Py_ssize_t at
        cdef double largest = 0
        with nogil:
            for at in range(blocks.shape[0]):
                largest = max(largest, self._update(blocks[at], ENTRY_SHARE * largest))
                if self.solver.hessians.size(blocks[at]) > SLOW_SIZE:
                    with gil:
                        PyErr_CheckSignals()
        self.n_updates += blocks.shape[0]
        return largest

    cdef double _update(self, Py_ssize_t j, double least_to_enter) noexcept nogil:
        cdef Py_ssize_t k, first = self.penalty._starts[j]
        cdef Block group = self.columns.block(first, self.penalty._starts[j + 1] - first)
        cdef const double* x = &self._x[first]
        cdef double* target = &self.target[0]
        cdef double residual, mean = self._image[self.columns.length] * self.inverse_total
        self.columns.kernels.dots(&group, NULL, &self._image[0], &self.gradient[0])
        for k in range(group.count):
            self.gradient[k] -= self.sums[first + k] * mean
            self.work += self.columns.line(first + k).count + 100
        self.penalty.min_norm_subgradient(j, x, &self.gradient[0], target)
        residual = sqrt(dot(target, target, group.count)) / self.slopes[j]
        if residual > (0 if dot(x, x, group.count) else least_to_enter):
            self.solver.minimise(j, x, &self.gradient[0], target)
            self._move_to_target(&group, first)
        return residual

    cdef void _move_to_target(self, const Block* group, Py_ssize_t first) noexcept nogil:
        cdef double* change = &self.gradient[0]
        cdef double* image = &self._image[0]
        cdef Py_ssize_t k
        cdef Line line
        for k in range(group.count):
            change[k], self._x[first + k] = self.target[k] - self._x[first + k], self.target[k]
            image[self.columns.length] += change[k] * self.sums[first + k]
        if not self.is_weighted:
            self.columns.kernels.axpys(group, change, image)
            return
        for k in range(group.count):
            line = self.columns.line(first + k)
            self.columns.kernels.weighted_axpy(&line, change[k], &self.weights[0], image)
