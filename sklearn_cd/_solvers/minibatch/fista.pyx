"""Proximal gradient with Nesterov's momentum.

Beck and Teboulle, "A Fast Iterative Shrinkage-Thresholding Algorithm for Linear Inverse
Problems". The restart is the gradient test of O'Donoghue and Candes, "Adaptive Restart for
Accelerated Gradient Schemes".
"""

from libc.math cimport sqrt

from sklearn_cd._solvers.minibatch.parallel cimport Parallel

import numpy as np

# Momentum is lost when a problem changes at the end of an epoch, so it may do so only at a
# restart, or after this many steps.
cdef Py_ssize_t STEPS_ON_ONE_PROBLEM = 100


cdef class Fista(Parallel):
    cdef double[::1] previous, previous_gradient
    cdef double weight  # the paper's t
    cdef double momentum
    cdef bint restart
    cdef Py_ssize_t n_steps

    def __init__(self, problem, majorant, line_search=False, bint restart=True):
        super().__init__(problem, majorant, problem.n_coordinates, line_search=line_search)
        self.previous, self.previous_gradient = np.zeros((2, len(self.batch.start)))
        self.weight, self.restart = 1, restart

    cdef void take_step(self) noexcept nogil:
        cdef double weight = 0.5 + sqrt(0.25 + self.weight * self.weight)
        self._look_ahead()
        self.descend()
        self.weight, self.momentum = weight, (self.weight - 1) / weight
        self.n_steps += 1
        if self.restart and self._turned_back():
            self._drop_momentum()

    cdef void end_epoch(self) noexcept nogil:
        if self.n_steps % STEPS_ON_ONE_PROBLEM == 0 and self.problem.end_epoch():
            self.knows_gradient = False
            self._drop_momentum()

    cdef inline void _drop_momentum(self) noexcept nogil:
        self.weight, self.momentum, self.n_steps = 1, 0, 0

    cdef void _look_ahead(self) noexcept nogil:
        """Start the step beyond x. A quadratic's gradient there needs no pass over the data."""
        if self.problem.is_quadratic:
            self.read()
            self._extrapolate(&self.batch.start[0], &self.previous[0])
            self._extrapolate(&self.batch.gradient[0], &self.previous_gradient[0])
            return
        self.batch.read_start()
        self._extrapolate(&self.batch.start[0], &self.previous[0])
        self.batch.move_to(&self.batch.start[0])
        self.batch.read_gradient(&self.batch.gradient[0])

    cdef void _extrapolate(self, double* values, double* previous) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.batch.n_values):
            values[k], previous[k] = (
                values[k] + self.momentum * (values[k] - previous[k]), values[k]
            )

    cdef bint _turned_back(self) noexcept nogil:
        """Return whether the gradient step opposed the move from the last iterate."""
        cdef const double* target = &self.batch.target[0]
        cdef Py_ssize_t at, k
        cdef double lipschitz, total = 0
        for at in range(self.batch.size):
            lipschitz = self.problem.lipschitz[self.batch.members[at]]
            for k in range(self.batch.places[at], self.batch.places[at + 1]):
                total += (
                    lipschitz * (target[k] - self.batch.start[k]) * (target[k] - self.previous[k])
                )
        return total < 0
