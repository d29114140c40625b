"""Takes a step and finds the gradient at its end, in one read of a dense X."""

from sklearn_cd._kernels.vectors cimport Block
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._kernels.passes cimport Pass
from sklearn_cd._problems.losses.base cimport Loss

import numpy as np


cdef class _RowPass(Pass):
    cdef Loss loss
    cdef const double[::1] slopes, before
    cdef double offset
    cdef double[::1] change, scores, derivative, curvature

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t i, size = self.slopes.shape[0]
        cdef double* of_derivative = self.own_sums(part)
        cdef double* of_curvature = of_derivative + size + 1
        cdef double* value = of_curvature + size + 1
        cdef Block block
        while start < stop:
            block = self.lines.block(start, min(self.chunk(), stop - start))
            self.lines.kernels.dots(&block, NULL, &self.slopes[0], &self.change[start])
            for i in range(start, start + block.count):
                self.change[i] += self.offset
                self.scores[i] = self.before[i] + self.change[i]
            self.loss.gradient_hessian_from(
                start, NULL, block.count, &self.scores[0], &self.derivative[0],
                &self.curvature[0], value,
            )
            self._add(&block, &self.derivative[start], of_derivative)
            self._add(&block, &self.curvature[start], of_curvature)
            start += block.count

    cdef void _add(self, const Block* block, const double* factors, double* sums) noexcept nogil:
        cdef Py_ssize_t k
        cdef double total = 0
        self.lines.kernels.axpys(block, factors, sums)
        for k in range(block.count):
            total += factors[k]
        sums[block.length] += total


def step_and_expand(Lines rows, Loss loss, scores, slopes, double offset):
    """Add change = X @ slopes + offset to the scores of a loss with one score.

    Return the change, the new scores, what `loss.expand` gives there, and two rows of sums:
    derivative @ [X, 1] and curvature @ [X, 1].
    """
    cdef _RowPass job = _RowPass()
    job.loss, job.before, job.slopes, job.offset = loss, scores[:, 0], slopes, offset
    change, moved, derivative, curvature = [np.empty_like(scores) for _ in range(4)]
    job.change, job.scores = change[:, 0], moved[:, 0]
    job.derivative, job.curvature = derivative[:, 0], curvature[:, 0]
    job.plan(rows, 2, 2 * len(slopes) + 3)
    sums = job.total()
    last = len(sums) - 1
    return change, moved, (float(sums[last]), derivative, curvature), sums[:last].reshape(2, -1)
