"""Accelerated coordinate descent, under any pair of selection rules.

Lu, Freund and Mirrokni, "Accelerating Greedy Coordinate Descent Methods", Algorithms 1 and 2.
With n coordinates, and L_j and the gradient counting the penalty's L2 term, a step is

    y = x + theta (z - x)
    x = y - gradient_j(y) / L_j                                   along the x-rule's choice j
    z = z + z_share (y - z) - gradient_i(y) / (stiffness L_i)     along the z-rule's choice i

Without strong convexity theta falls as 2 / k, z_share is 0 and stiffness is n theta; with it all
three are constant. A kink or a bound makes both moves proximal steps, so that x and z are always
feasible.
"""

from libc.math cimport sqrt

from sklearn_cd._solvers.coordinate.acceleration.checkpoint cimport Checkpoint
from sklearn_cd._solvers.coordinate.acceleration.iterates cimport Iterates
from sklearn_cd._solvers.coordinate.rules.base cimport Rule
from sklearn_cd._solvers.coordinate.scheme cimport Scheme

import numpy as np

from sklearn_cd._problems.oracles.primal import PrimalOracle

# An outer proximal-point loop moves its centre at each restart, and after this many epochs.
cdef Py_ssize_t EPOCHS_PER_CENTRE = 10
# A measured curvature is raised by this share of what the mean flatness would give, since samples
# may move to where their loss is curved; and the flatness is never taken to be below the least.
cdef double POOLED_SHARE = 0.5, LEAST_FLATNESS = 1e-3


cdef class Momentum(Scheme):
    """The rules work on one `Iterates`. With no `z_rule`, z moves along the x-rule's choice.

    With `restart`, an epoch that raises the objective is undone, a plain epoch follows, and the
    momentum starts afresh. The theory covers smooth problems only, so all others get that guard.

    With `restart` and `line_search`, a loss that flattens as the fit improves has its curvatures
    measured after each `run`, and they replace L_j. They are raised whenever they prove too low.
    """

    cdef readonly Py_ssize_t n_restarts
    cdef readonly Iterates iterates
    cdef Rule x_rule, z_rule
    cdef Checkpoint checkpoint  # None if there are no restarts
    cdef double mu, theta, z_share, stiffness
    cdef Py_ssize_t age  # epochs since the momentum started, or -1 during a plain epoch
    cdef double[:, ::1] scratch
    cdef const double[::1] curvatures
    cdef double caution  # the factor on measured curvatures, or 0 if there are none

    def __init__(
        self, Rule x_rule, Rule z_rule=None, double mu=0, bint restart=True, bint line_search=False
    ):
        self.iterates, self.x_rule, self.z_rule, self.mu = x_rule.problem, x_rule, z_rule, mu
        super().__init__(self.iterates.inner)
        self.scratch = np.zeros((6, 3 * self.problem.max_size))
        self.curvatures = self.problem.lipschitz
        self.caution = line_search and restart and isinstance(self.problem, PrimalOracle)
        if mu > 0:
            self._set_constants()
        self._start()
        if restart or not self.iterates.scan.is_smooth:
            self.checkpoint = Checkpoint(self.iterates)
        elif mu == 0:
            self.theta, self.stiffness = 1, self.epoch_length

    def run(self, Py_ssize_t n_updates):
        Scheme.run(self, n_updates)
        self.iterates.publish()
        if self.caution:
            self._measure()

    cdef _measure(self):
        bounds, local = np.asarray(self.problem.lipschitz), self.problem.local_curvatures()
        flatness = np.mean(local[bounds > 0] / bounds[bounds > 0]) if bounds.any() else 1.0
        local += POOLED_SHARE * max(flatness, LEAST_FLATNESS) * bounds
        self.curvatures = np.minimum(self.caution * local, bounds)

    cdef void _set_constants(self) noexcept nogil:
        """Set Algorithm 2's a, b / (a^2 + b) and n (a^2 + b) / a."""
        cdef double n = self.epoch_length, a = sqrt(self.mu) / (n + sqrt(self.mu))
        cdef double b_over_a = self.mu / (n * n)
        self.theta, self.z_share = a, b_over_a / (a + b_over_a)
        self.stiffness = n * (a + b_over_a)
        self.iterates.balance = self.z_share * (1 - a) / (a + self.z_share * (1 - a))

    cdef void _start(self) noexcept nogil:
        """Start from theta = 1 / n: from the paper's 1, z lags behind x for two epochs."""
        self.iterates.merge()
        self.age = 0
        if self.mu == 0:
            self.theta, self.stiffness = 1.0 / self.epoch_length, 1

    cdef void take_steps(self, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(count):
            if self.age < 0:
                self._plain_step()
                continue
            self._accelerated_step()
            if self.mu == 0:
                self.theta *= 0.5 * (sqrt(self.theta * self.theta + 4) - self.theta)
                self.stiffness = self.epoch_length * self.theta

    cdef void _plain_step(self) noexcept nogil:
        cdef double* x = &self.scratch[0, 0]
        self.iterates.mix(0, 0)
        cdef Py_ssize_t j = self.x_rule.select()
        self._step_x(j, self.problem.lipschitz[j], x, &self.scratch[1, 0])
        self.iterates.write(j, x, x)

    cdef void _accelerated_step(self) noexcept nogil:
        cdef double* x = &self.scratch[0, 0]
        cdef double* z = &self.scratch[1, 0]
        cdef double* other_x = &self.scratch[2, 0]
        cdef double* new_z = &self.scratch[3, 0]
        self.iterates.mix(self.theta, self.z_share)
        cdef Py_ssize_t j = self.x_rule.select()
        cdef Py_ssize_t i = j if self.z_rule is None else self.z_rule.select()
        self._step_x(j, self.curvatures[j], x, z)
        self._step_z(i, other_x, new_z)
        if i == j:
            self.iterates.write(j, x, new_z)
        else:
            self.iterates.write(j, x, z)
            self.iterates.write(i, other_x, new_z)

    cdef inline void _step_x(
        self, Py_ssize_t j, double curvature, double* x, double* z
    ) noexcept nogil:
        """Write coordinate j of both sequences, as they are once x has moved along it."""
        cdef double* y = &self.scratch[4, 0]
        self.iterates.read(j, y, z)
        self.problem.step(j, y, self.iterates.slope(j), curvature, x)

    cdef inline void _step_z(self, Py_ssize_t i, double* x, double* z) noexcept nogil:
        """Likewise for z. `step` counts the L2 term at z, so move that term to y."""
        cdef double* old_z = &self.scratch[4, 0]
        cdef double* gradient = &self.scratch[5, 0]
        cdef const double* slope = self.iterates.slope(i)
        cdef double ridge = self.problem.convexity[i]
        cdef Py_ssize_t k
        self.iterates.read(i, x, old_z)
        for k in range(self.problem.size(i)):
            gradient[k] = slope[k] + ridge * (x[k] - old_z[k])
        self.problem.step(
            i, old_z, gradient, self.stiffness * (self.curvatures[i] + ridge) - ridge, z
        )

    cdef void end_epoch(self) noexcept nogil:
        if self.checkpoint is None:
            return
        if self.age >= 0 and not self.checkpoint.rise() <= 0:
            self.checkpoint.restore()
            if self.age < 2:  # too soon for momentum to have overshot
                self.caution = min(2 * self.caution, 1e100)
            self.age = -1
            self.n_restarts += 1
            return
        self.age += 1
        if self.age == 0 or (self.iterates.is_anchored and self.age == EPOCHS_PER_CENTRE):
            self._start()
            self.iterates.recentre()
        self.checkpoint.save()
