"""Newton's method without Python, for problems so small that Python would be all of the cost."""

from libc.stdint cimport int32_t
from scipy.linalg.cython_lapack cimport dposv

from sklearn_cd._kernels.vectors cimport axpy, dot
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.losses.base cimport Loss
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np


# Coordinate descent on one model stops after about this many multiplications.
cdef Py_ssize_t MAX_SWEEP_WORK = 300_000
cdef Py_ssize_t MAX_STEPS = 50


cdef class TinyNewton:
    """Minimises loss(A w) + penalty(w), for a smooth loss with one score and an elastic net."""

    cdef Loss loss
    cdef Penalty penalty
    cdef bint is_smooth
    cdef double[:, ::1] A, hessian
    cdef double[::1] w, step, trial, gradient, scores, derivative, curvature

    def __init__(self, Lines rows, Penalty penalty, coef):
        cdef Py_ssize_t i, at, size = rows.length
        cdef int32_t[::1] indices = np.empty(size, np.int32)
        cdef double[:, ::1] by_column = np.empty((3, size)), by_row = np.empty((3, rows.n_lines))
        self.penalty, self.is_smooth, self.w = penalty, penalty.is_smooth(), coef.flatten()
        self.A, self.hessian = np.zeros((rows.n_lines, size)), np.empty((size, size))
        self.step, self.trial, self.gradient = by_column[0], by_column[1], by_column[2]
        self.scores, self.derivative, self.curvature = by_row[0], by_row[1], by_row[2]
        for i in range(rows.n_lines):
            for at in range(rows.unpack(i, &indices[0], &self.step[0])):
                self.A[i, indices[at]] = self.step[at]

    def run(self, Loss loss):
        """Take steps until one gains only rounding error, and return their number."""
        cdef Py_ssize_t n_steps = 0
        cdef double promised, value
        self.loss = loss
        with nogil:
            value = self._try_step(0)
            while n_steps < MAX_STEPS:
                self._expand()
                promised = self._solve() if self.is_smooth else self._sweep()
                if not promised > 1e-26 * value:
                    break
                value = self._backtrack(value, promised)
                n_steps += 1
                if promised <= 1e-14 * value:
                    break
        return n_steps

    def coef(self):
        return np.array(self.w)[:, None]

    def dual(self):
        """Return the loss's derivative at `coef`."""
        return np.array(self.derivative)[:, None]

    cdef double _try_step(self, double length) noexcept nogil:
        """Return the objective at w + length * step, and leave its derivatives in the arrays."""
        cdef Py_ssize_t i, j, size = self.w.shape[0]
        cdef double value = 0
        for j in range(size):
            self.trial[j] = self.w[j] + length * self.step[j] if length else self.w[j]
            value += self.penalty.block_value(j, &self.trial[j])
        for i in range(self.A.shape[0]):
            self.scores[i] = dot(&self.A[i, 0], &self.trial[0], size)
        self.loss.gradient_hessian(
            NULL, self.A.shape[0], &self.scores[0], &self.derivative[0], &self.curvature[0], &value
        )
        return value

    cdef void _expand(self) noexcept nogil:
        """Set the gradient and the Hessian of the loss."""
        cdef Py_ssize_t i, j, k, size = self.w.shape[0]
        cdef double* row
        self.hessian[:, :], self.gradient[:] = 0, 0
        for i in range(self.A.shape[0]):
            row = &self.A[i, 0]
            for j in range(size if self.derivative[i] else 0):
                self.gradient[j] += self.derivative[i] * row[j]
            for j in range(size if self.curvature[i] else 0):
                for k in range(size):
                    self.hessian[j, k] += self.curvature[i] * row[j] * row[k]

    cdef double _solve(self) noexcept nogil:
        """Solve for the Newton step, and return the fall that it promises; 0 if that fails."""
        cdef int size = self.w.shape[0], one = 1, failed
        cdef Py_ssize_t j
        for j in range(size):
            self.gradient[j] += self.penalty._l2[j] * self.w[j]
            self.hessian[j, j] += self.penalty._l2[j]
            self.step[j] = -self.gradient[j]
        dposv(b"U", &size, &one, &self.hessian[0, 0], &size, &self.step[0], &size, &failed)
        return 0 if failed else -dot(&self.gradient[0], &self.step[0], size)

    cdef double _sweep(self) noexcept nogil:
        """As `_solve`, by coordinate descent. The fall that it returns is a lower bound."""
        cdef Py_ssize_t _, j, size = self.w.shape[0]
        cdef double target, move, progress, promised = 0
        self.trial[:] = self.w
        for _ in range(MAX_SWEEP_WORK // (size * (size + 20))):
            progress = 0
            for j in range(size):
                self.penalty.prox_step(
                    j, &self.trial[j], &self.gradient[j], self.hessian[j, j], &target
                )
                move, self.trial[j] = target - self.trial[j], target
                axpy(move, &self.hessian[j, 0], &self.gradient[0], size)
                progress += 0.5 * self.hessian[j, j] * move * move
            promised += progress
            if progress <= 1e-20 * promised:
                break
        for j in range(size):
            self.step[j] = self.trial[j] - self.w[j]
        return promised

    cdef double _backtrack(self, double before, double promised) noexcept nogil:
        cdef double length = 1, value = self._try_step(1)
        while length > 1e-12 and not value <= before * (1 + 1e-13) - 0.01 * length * promised:
            length /= 2
            value = self._try_step(length)
        self.w[:] = self.trial
        return value
