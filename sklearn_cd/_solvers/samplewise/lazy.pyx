"""The iterate for sparse rows and the elastic net, whose missed steps have a closed form."""

from libc.math cimport copysign, expm1, fabs, floor, log1p
from libc.stdint cimport int32_t

from sklearn_cd._kernels.vectors cimport simd_prefetch
from sklearn_cd._kernels.lines cimport Lines
from sklearn_cd._problems.penalties.base cimport Penalty
from sklearn_cd._problems.penalties.shrinkage cimport clamp, soft_threshold
from sklearn_cd._solvers.samplewise.iterate cimport Iterate

import numpy as np

from sklearn_cd._solvers.samplewise.iterate import EagerIterate, ReplayedIterate

# A feature's record is a Feature, then a Value for each class: with one class, one cache line.
cdef struct Feature:
    double steps_taken, l1, l2, curvature
    double decay  # away from zero, a step multiplies the slope by exp(-decay)

cdef struct Value:
    double coef, previous, drift


def make_iterate(Lines rows, Penalty penalty, curvatures, coef, drift):
    """Return the iterate whose steps are cheapest for these rows and this penalty."""
    if not rows.is_sparse:
        return EagerIterate(rows, penalty, curvatures, coef, drift)
    kind = LazyIterate if penalty.is_elastic_net else ReplayedIterate
    return kind(rows, penalty, curvatures, coef, drift)


cdef class LazyIterate(Iterate):
    cdef Penalty penalty
    cdef double[:, ::1] records
    cdef double n_steps
    # The entries of the sample last scored.
    cdef int32_t[::1] indices
    cdef double[::1] entries
    cdef Py_ssize_t count

    def __init__(self, Lines rows, Penalty penalty, curvatures, coef, drift):
        super().__init__(rows, coef, drift)
        self.penalty = penalty
        self.indices, self.entries = np.empty(rows.length, np.int32), np.empty(rows.length)
        self.records = records = _aligned_zeros(len(coef), 5 + 3 * self.width)
        records[:, 1], records[:, 2], records[:, 3] = penalty.l1, penalty.l2, curvatures
        records[:, 4] = np.log1p(penalty.l2 / curvatures)
        records[:, 5::3], records[:, 6::3], records[:, 7::3] = coef, coef, drift

    cdef inline Feature* _feature(self, Py_ssize_t j) noexcept nogil:
        return <Feature*> &self.records[j, 0]

    cdef inline Value* _values(self, Py_ssize_t j) noexcept nogil:
        return <Value*> (self._feature(j) + 1)

    cdef void scores(self, Py_ssize_t i, double momentum, double* out) noexcept nogil:
        cdef Py_ssize_t at, k
        cdef Value* values
        self.count = self.rows.unpack(i, &self.indices[0], &self.entries[0])
        for at in range(self.count):
            simd_prefetch(self._feature(self.indices[at]))
        for k in range(self.width):
            out[k] = 0
        for at in range(self.count):
            self._catch_up(self.indices[at])
            values = self._values(self.indices[at])
            for k in range(self.width):
                out[k] += self.entries[at] * (
                    values[k].coef + momentum * (values[k].coef - values[k].previous)
                )

    cdef void step(self, Py_ssize_t i, const double* correction, double kept) noexcept nogil:
        cdef Py_ssize_t at, j, k
        cdef Value* values
        cdef double extra
        self.n_steps += 1
        for at in range(self.count):
            j = self.indices[at]
            values = self._values(j)
            self._feature(j).steps_taken = self.n_steps
            for k in range(self.width):
                extra = self.entries[at] * correction[k]
                self._step_value(j, values + k, values[k].drift + extra)
                values[k].drift += kept * extra

    cdef void settle(self) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(self.records.shape[0]):
            self._catch_up(j)
            for k in range(self.width):
                self.coef[j * self.width + k] = self._values(j)[k].coef
                self.drift[j * self.width + k] = self._values(j)[k].drift

    cdef void drift_changed(self) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(self.records.shape[0]):
            for k in range(self.width):
                self._values(j)[k].drift = self.drift[j * self.width + k]

    cdef inline void _step_value(self, Py_ssize_t j, Value* value, double gradient) noexcept nogil:
        value.previous = value.coef
        value.coef = self._within_bounds(j, _one_step(self._feature(j), value.coef, gradient))

    cdef inline double _within_bounds(self, Py_ssize_t j, double coef) noexcept nogil:
        if not self.penalty._bounded:
            return coef
        return clamp(coef, self.penalty._lower[j], self.penalty._upper[j])

    cdef inline void _catch_up(self, Py_ssize_t j) noexcept nogil:
        """Missed steps all go one way, so a bound that they reach stops them for good."""
        cdef Feature* feature = self._feature(j)
        cdef Value* values = self._values(j)
        cdef double reach, missed = self.n_steps - feature.steps_taken
        cdef Py_ssize_t k
        if missed == 0:
            return
        feature.steps_taken, reach = self.n_steps, _reach(feature, missed - 1)
        for k in range(self.width):
            values[k].coef = self._within_bounds(
                j, _many_steps(feature, values[k].coef, values[k].drift, missed - 1, reach)
            )
            self._step_value(j, values + k, values[k].drift)


cdef _aligned_zeros(Py_ssize_t n_rows, Py_ssize_t n_columns):
    memory = np.zeros(n_rows * n_columns + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first:first + n_rows * n_columns].reshape(n_rows, n_columns)


cdef inline double _one_step(const Feature* feature, double coef, double gradient) noexcept nogil:
    return soft_threshold(feature.curvature * coef - gradient, feature.l1) / (
        feature.curvature + feature.l2
    )


cdef inline double _reach(const Feature* feature, double count) noexcept nogil:
    """Return how far `count` steps go for each unit of the first slope, if they keep their sign."""
    if feature.decay == 0 or count == 0:
        return count / feature.curvature
    return _one_less_exp(count * feature.decay) / feature.l2


cdef inline double _one_less_exp(double x) noexcept nogil:
    """Return 1 - exp(-x). The series is exact to rounding for the small x that is usual here."""
    if x > 0.005:
        return -expm1(-x)
    return x * (1 - x * (0.5 - x * (1.0 / 6 - x * (1.0 / 24 - x * (1.0 / 120 - x * (1.0 / 720))))))


cdef inline double _steps_within(const Feature* feature, double reach) noexcept nogil:
    """Invert `_reach`, and round down."""
    if feature.decay == 0:
        return floor(reach * feature.curvature)
    return floor(-log1p(-min(reach * feature.l2, 1)) / feature.decay)


cdef inline double _many_steps(
    const Feature* feature, double coef, double drift, double count, double reach
) noexcept nogil:
    """Return where `count` steps lead: towards zero, across it, and on. Rounding may add a leg."""
    cdef double sign, slope, end, before
    cdef int _
    for _ in range(4):
        sign = copysign(1, coef if coef != 0 else -drift)
        slope = drift + sign * feature.l1 + feature.l2 * coef
        end = coef - slope * reach
        if feature.l1 == 0 or sign * end >= 0:
            return end
        if fabs(drift) <= feature.l1:
            return 0
        before = min(_steps_within(feature, coef / slope), count - 1)
        coef = _one_step(feature, coef - slope * _reach(feature, before), drift)
        count -= before + 1
        reach = _reach(feature, count)
    return coef
