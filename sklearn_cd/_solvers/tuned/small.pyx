"""Newton's method without Python, for problems so small that Python would be all of the cost."""

from libc.stdint cimport int32_t
from scipy.linalg.cython_lapack cimport dposv

from sklearn_cd._matrix.kernels cimport axpy, dot
from sklearn_cd._matrix.lines cimport Lines
from sklearn_cd._problems.losses.base cimport Loss

import numpy as np


cdef class SmallNewton:
    """Minimises loss(A w) + sum_j l2_j w_j^2 / 2, for a smooth loss with one score and l2 > 0."""

    cdef Loss loss
    cdef const double[::1] l2
    cdef double[:, ::1] A, hessian
    cdef double[::1] w, step, trial, scores, derivative, curvature

    def __init__(self, Lines rows, Loss loss, l2, coef):
        cdef Py_ssize_t i, at, size = rows.length
        cdef int32_t[::1] indices = np.empty(size, np.int32)
        self.loss, self.l2, self.w = loss, l2, coef.flatten()
        self.A, self.hessian = np.zeros((rows.n_lines, size)), np.empty((size, size))
        self.step, self.trial = np.empty(size), np.empty(size)
        self.scores, self.derivative, self.curvature = np.empty((3, rows.n_lines))
        for i in range(rows.n_lines):
            for at in range(rows.unpack(i, &indices[0], &self.step[0])):
                self.A[i, indices[at]] = self.step[at]

    def run(self, Py_ssize_t max_steps):
        """Return the coefficients once a step gains only rounding error, and the steps taken."""
        cdef Py_ssize_t n_steps = 0
        cdef double promised, value
        with nogil:
            value = self._try_step(0)
            while n_steps < max_steps:
                promised = self._find_step()
                if not promised > 1e-26 * value:
                    break
                value = self._backtrack(value, promised)
                n_steps += 1
                if promised <= 1e-14 * value:
                    break
        return np.asarray(self.w)[:, None], n_steps

    cdef double _try_step(self, double length) noexcept nogil:
        """Return the objective at w + length * step, and leave its derivatives in the arrays."""
        cdef Py_ssize_t i, j, size = self.w.shape[0]
        cdef double value = 0
        for j in range(size):
            self.trial[j] = self.w[j] + length * self.step[j] if length else self.w[j]
            value += 0.5 * self.l2[j] * self.trial[j] * self.trial[j]
        for i in range(self.A.shape[0]):
            self.scores[i] = dot(&self.A[i, 0], &self.trial[0], size)
        self.loss.derive(
            NULL, self.A.shape[0], &self.scores[0], &self.derivative[0], &self.curvature[0], &value
        )
        return value

    cdef double _find_step(self) noexcept nogil:
        """Solve for the Newton step, and return the fall that it promises; 0 if that fails."""
        cdef int size = self.w.shape[0], one = 1, failed
        cdef char upper = b"U"
        cdef Py_ssize_t i, j
        cdef double* row
        self.hessian[:, :] = 0
        for j in range(size):
            self.step[j], self.hessian[j, j] = -self.l2[j] * self.w[j], self.l2[j]
        for i in range(self.A.shape[0]):
            row = &self.A[i, 0]
            axpy(-self.derivative[i], row, &self.step[0], size)
            for j in range(size if self.curvature[i] else 0):
                axpy(self.curvature[i] * row[j], row, &self.hessian[j, 0], j + 1)
        self.trial[:] = self.step
        dposv(&upper, &size, &one, &self.hessian[0, 0], &size, &self.step[0], &size, &failed)
        return 0 if failed else dot(&self.trial[0], &self.step[0], size)

    cdef double _backtrack(self, double before, double promised) noexcept nogil:
        cdef double length = 1, value = self._try_step(1)
        while length > 1e-12 and not value <= before * (1 + 1e-13) - 0.01 * length * promised:
            length /= 2
            value = self._try_step(length)
        self.w[:] = self.trial
        return value
