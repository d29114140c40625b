"""A Newton model held as a matrix, on which a step's cost does not depend on the samples."""

from libc.math cimport INFINITY
from scipy.linalg.cython_lapack cimport dpotrf, dpotrs

from sklearn_cd._matrix.kernels cimport axpy
from sklearn_cd._problems.penalty cimport Penalty

import numpy as np

from sklearn_cd._matrix.linalg import matmul


cdef class GramProblem(CoordinateProblem):
    """The quadratic has the given gradient at `x`, where the problem starts."""

    def __init__(self, hessian, gradient, x, Penalty penalty, lipschitz):
        origin = gradient - matmul(hessian, x[:, None])[:, 0]
        super().__init__(penalty.starts * penalty.width, origin, lipschitz, penalty)
        self.hessian, self.is_quadratic = hessian, True
        self.x, self.image = np.array(x), np.array(gradient)

    def jump(self, const double[::1] x):
        """Move to x by way of the change from here, which rounds less than `reset` would."""
        cdef Py_ssize_t j
        with nogil:
            for j in range(self.n_coordinates):
                self.move_to(j, &x[self.offsets[j]])

    def solve_on_face(self, int max_steps):
        """Minimise over the values that are off their kinks; return whether none reached one.

        Each coordinate must be a single value.
        """
        cdef _Face face = _Face(self)
        for _ in range(max_steps):
            if not face.find():
                return True
            face.find_step()
            if face.take_step():
                return True
        return False

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.offsets[j], self.offsets[j + 1]):
            out[k - self.offsets[j]] = image[k] + (0 if drift == NULL else factor * drift[k])

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size(j)):
            if change[k] != 0:
                axpy(change[k], &self.hessian[self.offsets[j] + k, 0], image, self.x.shape[0])


cdef class _Face:
    """The values that are off their kinks and bounds, and the box in which they stay so."""

    cdef GramProblem problem
    cdef int size
    cdef Py_ssize_t[::1] free
    cdef double[::1] x, lower, upper, residual, step, target

    def __init__(self, GramProblem problem):
        self.problem, self.free = problem, np.empty(problem.n_coordinates, np.intp)
        self.x, self.lower, self.upper, self.residual, self.step, self.target = np.empty(
            (6, problem.n_coordinates)
        )

    cdef int find(self) noexcept:
        cdef Penalty penalty = self.problem.penalty
        cdef Py_ssize_t j, k = 0
        cdef double x, lower, upper
        for j in range(self.problem.n_coordinates):
            x = self.problem.x[j]
            lower = penalty._lower[j] if penalty._bounded else -INFINITY
            upper = penalty._upper[j] if penalty._bounded else INFINITY
            if penalty._l1[j] > 0:
                lower, upper = (max(lower, 0), upper) if x > 0 else (lower, min(upper, 0))
            if lower < x < upper:
                self.free[k], self.x[k], self.lower[k], self.upper[k] = j, x, lower, upper
                penalty.residual(j, &x, &self.problem.image[j], &self.residual[k])
                k += 1
        self.size = k
        return k

    cdef void find_step(self):
        """Solve for the Newton step, with the least damping that lets the Hessian factorise."""
        cdef double[:, ::1] system = np.empty((self.size, self.size))
        cdef double damping = 1e-15 * self.size
        cdef int k, failed = 1, one = 1, size = self.size
        with nogil:
            while failed and damping < 1e3:
                self._gather(system, damping)
                dpotrf(b"L", &size, &system[0, 0], &size, &failed)
                damping *= 100
        if failed:
            raise FloatingPointError("A Hessian overflowed. Rescale X, y or the weights.")
        for k in range(self.size):
            self.step[k] = -self.residual[k]
        dpotrs(b"L", &size, &one, &system[0, 0], &size, &self.step[0], &size, &failed)

    cdef void _gather(self, double[:, ::1] system, double damping) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const double* row
        for k in range(self.size):
            row = &self.problem.hessian[self.free[k], 0]
            for i in range(k, self.size):
                system[k, i] = row[self.free[i]]
            system[k, k] += self.problem.convexity[self.free[k]]
            system[k, k] = system[k, k] * (1 + damping) if system[k, k] > 0 else 1

    cdef bint take_step(self) noexcept nogil:
        """Go to the step's end clipped to the box, or to its first kink if that is no descent.

        Return whether the whole step lay in the box.
        """
        cdef Py_ssize_t k, first = -1
        cdef double share, least = 1, kink = 0
        self._aim(1)
        for k in range(self.size):
            if self.target[k] != self.x[k] + self.step[k]:
                share = (self.target[k] - self.x[k]) / self.step[k]
                if share <= least:
                    first, least, kink = k, share, self.target[k]
        if first >= 0 and not self._rise() <= 0:
            self._aim(least)
            self.target[first] = kink
        for k in range(self.size):
            self.problem.move_to(self.free[k], &self.target[k])
        return first < 0

    cdef void _aim(self, double share) noexcept nogil:
        cdef Py_ssize_t k
        cdef double end
        for k in range(self.size):
            end = self.x[k] + share * self.step[k]
            self.target[k] = min(max(end, self.lower[k]), self.upper[k])

    cdef double _rise(self) noexcept nogil:
        """Return the objective at the target less that at x."""
        cdef Py_ssize_t i, k
        cdef double move, slope, total = 0
        cdef const double* row
        for k in range(self.size):
            row, move = &self.problem.hessian[self.free[k], 0], self.target[k] - self.x[k]
            slope = 0.5 * move * (row[self.free[k]] + self.problem.convexity[self.free[k]])
            for i in range(k):
                slope += row[self.free[i]] * (self.target[i] - self.x[i])
            total += move * (self.residual[k] + slope)
        return total
