"""A Newton model held as a matrix, on which a step's cost does not depend on the samples."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt
from scipy.linalg.cython_lapack cimport dpotrs

from sklearn_cd._linalg.factorisations cimport cholesky_at
from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._problems.penalties.base cimport Penalty

import numpy as np

from sklearn_cd._matrix.products import matmul

# The values that may be dropped from a face before its Hessian is factorised afresh.
cdef Py_ssize_t MAX_DROPS = 500
# A face with a relative pivot under this is damped by as much, to keep its downdates accurate.
cdef double SINGULAR = 1e-10


cdef class GramOracle(CoordinateOracle):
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

    def subspace_minimise(self, int max_steps):
        """Minimise over the values that are off their kinks; return whether none reached one.

        Each coordinate must be a single value.
        """
        cdef _ActiveSet face = _ActiveSet(self)
        for _ in range(max_steps):
            if not face.find():
                return True
            face.find_step(1e-15 * face.size)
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


cdef class _ActiveSet:
    """The values that are off their kinks and bounds, and the box in which they stay so."""

    cdef GramOracle problem
    cdef int size
    cdef double[:, ::1] factor
    cdef Py_ssize_t[::1] free
    cdef double[::1] x, lower, upper, residual, step, target

    def __init__(self, GramOracle problem):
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
                penalty.min_norm_subgradient(j, &x, &self.problem.image[j], &self.residual[k])
                k += 1
        self.size = k
        return k

    cdef void find_step(self, double damping):
        """Solve for the Newton step, with as little more damping as lets the Hessian factorise."""
        cdef int k, failed = 1, size = self.size
        self.factor = np.empty((size, size))
        with nogil:
            while failed and damping < 1e3:
                self._gather(self.factor, damping)
                failed = not cholesky_at(&self.factor[0, 0], size, size, self)
                damping *= 100
        if failed:
            raise FloatingPointError("A Hessian overflowed. Rescale X, y or the weights.")
        for k in range(size):
            self.step[k] = -self.residual[k]
        self._solve(&self.step[0])

    cdef void _solve(self, double* vector) noexcept nogil:
        cdef int failed, one = 1, size = self.size
        dpotrs(b"L", &size, &one, &self.factor[0, 0], &size, vector, &size, &failed)

    cdef bint _is_singular(self) noexcept:
        cdef Py_ssize_t k
        for k in range(self.size):
            if self.factor[k, k] ** 2 < SINGULAR * self.problem.hessian[self.free[k], self.free[k]]:
                return True
        return False

    cdef void _gather(self, double[:, ::1] system, double damping) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const double* row
        for k in range(self.size):
            row = &self.problem.hessian[self.free[k], 0]
            for i in range(k, self.size):
                system[k, i] = row[self.free[i]]
            system[k, k] += self.problem.convexity[self.free[k]]
            system[k, k] = system[k, k] * (1 + damping) if system[k, k] > 0 else 1

    cdef bint take_step(self):
        """Go to the step's end clipped to the box or, if that is no descent, from kink to kink.

        Return whether the whole step lay in the box.
        """
        cdef Py_ssize_t k
        cdef bint is_inside = True
        for k in range(self.size):
            self.target[k] = self._clipped(k, self.x[k] + self.step[k])
            is_inside &= self.target[k] == self.x[k] + self.step[k]
        if not (is_inside or self._rise() <= 0):
            if self._is_singular():
                self.find_step(SINGULAR)
            self._follow_kinks()
        for k in range(self.size):
            self.problem.move_to(self.free[k], &self.target[k])
        return is_inside

    cdef inline double _clipped(self, Py_ssize_t k, double value) noexcept nogil:
        return min(max(value, self.lower[k]), self.upper[k])

    cdef void _follow_kinks(self):
        """Set the target by an active-set method, which holds each value at the kink it meets."""
        cdef double[:, ::1] downdates = np.empty((min(self.size, MAX_DROPS), self.size))
        cdef unsigned char[::1] is_held = np.zeros(self.size, np.uint8)
        cdef Py_ssize_t n_held, k
        self.target[:] = self.x
        k = self._go_to_kink(is_held)
        cdef double[::1] first_kink = np.array(self.target)
        for n_held in range(downdates.shape[0]):
            if k < 0 or not self._hold(k, downdates, n_held):
                break
            k = self._go_to_kink(is_held)
            PyErr_CheckSignals()
        if not self._rise() <= 0:  # the downdates lost their accuracy
            self.target[:] = first_kink

    cdef Py_ssize_t _go_to_kink(self, unsigned char[::1] is_held) noexcept nogil:
        """Move the target along the step. Return the value that meets a kink first, or -1."""
        cdef Py_ssize_t k, first = -1
        cdef double end, share, least = 1, kink = 0
        for k in range(self.size):
            self.step[k] *= not is_held[k]
            end = self._clipped(k, self.target[k] + self.step[k])
            if end != self.target[k] + self.step[k]:
                share = (end - self.target[k]) / self.step[k]
                if share <= least:
                    first, least, kink = k, share, end
        for k in range(self.size):
            self.target[k] = self._clipped(k, self.target[k] + least * self.step[k])
            self.step[k] *= 1 - least
        if first >= 0:
            self.target[first], is_held[first] = kink, True
        return first

    cdef bint _hold(self, Py_ssize_t k, double[:, ::1] downdates, Py_ssize_t count) noexcept nogil:
        """Make the step the best that leaves value k alone, unless rounding error prevents it.

        The inverse Hessian of the values still free is the whole one less v v' for each downdate.
        """
        cdef double* column = &downdates[count, 0]
        cdef Py_ssize_t i
        cdef double pivot
        downdates[count, :] = 0
        column[k] = 1
        self._solve(column)
        for i in range(count):
            axpy(-downdates[i, k], &downdates[i, 0], column, self.size)
        pivot = column[k]
        if not pivot > 0:
            return False
        axpy(-self.step[k] / pivot, column, &self.step[0], self.size)
        for i in range(self.size):
            column[i] /= sqrt(pivot)
        return True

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
