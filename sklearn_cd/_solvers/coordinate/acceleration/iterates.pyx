"""The state of an accelerated method. iterates.pxd is the contract."""

from sklearn_cd._kernels.bulk cimport blend
from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._problems.oracles.base cimport CoordinateOracle

import numpy as np

# The factors shrink at every step. At this size they are moved into `lead`, long before underflow.
cdef double SMALLEST_SPREAD = 1e-20


cdef class Iterates(View):
    def __init__(self, CoordinateOracle inner):
        self.is_anchored = inner.end_epoch()
        super().__init__(inner, inner.image)
        self.base, self.lead_image = np.array(inner.x), np.zeros(len(inner.image))
        self.lead, self.slopes = np.zeros((2, len(inner.x)))
        self._base_change = np.zeros(self.max_size)
        self.stamps = np.zeros(self.n_coordinates, np.intp)
        self.x_factor, self.z_factor, self.clock = 1, 0, 1

    def points(self):
        """Return x and z."""
        base, lead = np.asarray(self.base), np.asarray(self.lead)
        return base + self.x_factor * lead, base + self.z_factor * lead

    def publish(self):
        """Move the inner problem to x, or to a better point with the exact zeros that x nears."""
        cdef Py_ssize_t j
        self.gather()
        self.inner.reset(self.x)
        if not self.scan.is_smooth:
            with nogil:
                for j in range(self.n_coordinates):
                    _snap(self, self.inner, j)

    cdef void mix(self, double x_share, double z_share) noexcept nogil:
        self.clock += 1
        if x_share == 1:  # only ever the first step, when x = z
            return
        cdef double spread = (self.x_factor - self.z_factor) * (1 - x_share) * (1 - z_share)
        if spread < SMALLEST_SPREAD:
            _scale(self.lead, spread)
            _scale(self.lead_image, spread)
            spread = 1
        self.x_factor, self.z_factor = (1 - self.balance) * spread, -self.balance * spread

    cdef void read(self, Py_ssize_t j, double* x, double* z) noexcept nogil:
        cdef Py_ssize_t k, first = self.offsets[j]
        for k in range(self.size(j)):
            x[k] = self.base[first + k] + self.x_factor * self.lead[first + k]
            z[k] = self.base[first + k] + self.z_factor * self.lead[first + k]

    cdef void write(self, Py_ssize_t j, const double* x, const double* z) noexcept nogil:
        cdef Py_ssize_t k, first = self.offsets[j]
        cdef double lead, base
        cdef bint lead_moved = False, base_moved = False
        for k in range(self.size(j)):
            lead = (x[k] - z[k]) / (self.x_factor - self.z_factor)
            base = z[k] - self.z_factor * lead
            self._change[k], self.lead[first + k] = lead - self.lead[first + k], lead
            self._base_change[k], self.base[first + k] = base - self.base[first + k], base
            lead_moved |= self._change[k] != 0
            base_moved |= self._base_change[k] != 0
        if lead_moved:
            self.inner.add_image(j, &self._change[0], &self.lead_image[0])
        if base_moved:
            self.inner.add_image(j, &self._base_change[0], &self.image[0])

    cdef const double* slope(self, Py_ssize_t j) noexcept nogil:
        cdef double* out = &self.slopes[self.offsets[j]]
        if self.all_stamp != self.clock and self.stamps[j] != self.clock:
            self.inner.gradient_at(j, &self.image[0], &self.lead_image[0], self.x_factor, out)
            self.stamps[j] = self.clock
        return out

    cdef void gather(self) noexcept nogil:
        if self.n_coordinates:
            blend(&self.base[0], &self.lead[0], self.x_factor, 0, self.x.shape[0], &self.x[0])

    cdef void merge(self) noexcept nogil:
        if self.n_coordinates == 0:
            return
        axpy(self.x_factor, &self.lead[0], &self.base[0], self.base.shape[0])
        axpy(self.x_factor, &self.lead_image[0], &self.image[0], self.image.shape[0])
        self.lead[:] = 0
        self.lead_image[:] = 0
        self.x_factor, self.z_factor = 1 - self.balance, -self.balance

    cdef void recentre(self) noexcept nogil:
        cdef Py_ssize_t j
        if self.is_anchored:
            for j in range(self.n_coordinates):
                self.inner.move_to(j, &self.base[self.offsets[j]])
            self.inner.end_epoch()
            self.image[:] = self.inner.image

    cdef double score(self, Py_ssize_t j) noexcept nogil:
        self.read(j, &self._target[0], &self._gradient[0])
        return self.inner.score_of(j, &self._target[0], self.slope(j))

    cdef Py_ssize_t best_of(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t at
        self.inner.gradients_at(
            chosen, count, &self.image[0], &self.lead_image[0], self.x_factor, &self.slopes[0]
        )
        if chosen == NULL:
            self.all_stamp = self.clock
            self.gather()
            return self.scan.best(&self.x[0], &self.slopes[0])
        for at in range(count):
            self.stamps[chosen[at]] = self.clock
        return View.best_of(self, chosen, count)

    cdef void prefetch(self, Py_ssize_t j) noexcept nogil:
        self.inner.prefetch(j)


cdef void _scale(double[::1] values, double factor) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(values.shape[0]):
        values[k] *= factor


cdef void _snap(Iterates iterates, CoordinateOracle inner, Py_ssize_t j) noexcept nogil:
    """Take the proximal step on j if it lands a value on zero, or on the bound where z is.

    Between its own steps a coordinate of x is drawn towards z, which can take it off its kink.
    """
    cdef double* x = &iterates._change[0]
    cdef double* z = &iterates._base_change[0]
    cdef double* target = &iterates._target[0]
    cdef Py_ssize_t k
    cdef bint is_zero = True
    iterates.read(j, x, z)
    for k in range(inner.size(j)):
        is_zero &= x[k] == 0
    if is_zero:
        return
    inner.gradient(j, &iterates._gradient[0])
    inner.step(j, x, &iterates._gradient[0], inner.lipschitz[j], target)
    for k in range(inner.size(j)):
        if target[k] != x[k] and (target[k] == 0 or target[k] == z[k]):
            inner.move_to(j, target)
            return
