"""Greedy choices under momentum on a sparse graph, without a scan of the nodes.

Mixing x with z changes every score at every step, so no heap of scores lasts. But the gradient of
a node whose neighbours stay put moves along a line as `x_factor` falls, and its length is greatest
at one end of any stretch. A heap of those ceilings lasts for the stretch, and the search visits
only the nodes whose ceiling is above the best score so far. Stretches of about sqrt(n) steps
balance those visits against rebuilding the heap.
"""

from libc.math cimport pow
from libc.stdint cimport int32_t

from sklearn_cd._solvers.coordinate.acceleration.iterates cimport Iterates

import numpy as np


cdef class LazyGreedyIterates(Iterates):
    """For a quadratic with no psi, which can name the `neighbours` of a coordinate."""

    # Entry i is the larger of entries 2i and 2i + 1, and entry n + j is coordinate j's.
    cdef double[::1] ceilings
    # The ceilings hold for `x_factor` from `low` to `high`. A step multiplies it by `decay`.
    cdef double low, high, decay
    cdef Py_ssize_t stretch, steps_left
    cdef Py_ssize_t best
    cdef double highest
    #: The scores and ceilings computed so far.
    cdef readonly Py_ssize_t n_scored

    def __init__(self, inner):
        super().__init__(inner)
        self.ceilings = np.zeros(2 * self.n_coordinates)
        self.stretch = int(3 * self.n_coordinates ** 0.5)

    cdef void mix(self, double x_share, double z_share) noexcept nogil:
        Iterates.mix(self, x_share, z_share)
        self.decay = (1 - x_share) * (1 - z_share)

    cdef void merge(self) noexcept nogil:
        Iterates.merge(self)
        self.steps_left = 0

    cdef void write(self, Py_ssize_t j, const double* x, const double* z) noexcept nogil:
        cdef const int32_t* neighbours = NULL
        cdef Py_ssize_t at, count = self.inner.neighbours(j, &neighbours)
        Iterates.write(self, j, x, z)
        self._renew(j)
        for at in range(count):
            self._renew(neighbours[at])

    cdef Py_ssize_t best_of(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        if chosen != NULL:
            return Iterates.best_of(self, chosen, count)
        if self.steps_left == 0 or not self.low <= self.x_factor <= self.high:
            self._rebuild()
        self.steps_left -= 1
        self.best, self.highest = 0, 0
        self._search(1)
        return self.best

    cdef void _rebuild(self) noexcept nogil:
        cdef Py_ssize_t j
        self.low, self.high = self.x_factor * pow(self.decay, self.stretch), self.x_factor
        self.steps_left = self.stretch
        for j in range(self.n_coordinates):
            self.ceilings[self.n_coordinates + j] = self._ceiling(j)
        for j in range(self.n_coordinates - 1, 0, -1):
            self.ceilings[j] = max(self.ceilings[2 * j], self.ceilings[2 * j + 1])

    cdef void _renew(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t entry = self.n_coordinates + j
        cdef double ceiling = self._ceiling(j)
        while entry >= 1 and self.ceilings[entry] != ceiling:
            self.ceilings[entry] = ceiling
            ceiling, entry = max(ceiling, self.ceilings[entry ^ 1]), entry // 2

    cdef double _ceiling(self, Py_ssize_t j) noexcept nogil:
        self.read(j, &self._target[0], &self._gradient[0])
        self.n_scored += 1
        return max(self._score_at(j, self.low), self._score_at(j, self.x_factor))

    cdef inline double _score_at(self, Py_ssize_t j, double factor) noexcept nogil:
        self.inner.gradient_at(j, &self.image[0], &self.lead_image[0], factor, &self._gradient[0])
        return self.inner.score_of(j, &self._target[0], &self._gradient[0])

    cdef void _search(self, Py_ssize_t entry) noexcept nogil:
        cdef Py_ssize_t child = 2 * entry
        cdef double score
        if not self.ceilings[entry] > self.highest:
            return
        if entry < self.n_coordinates:
            child += self.ceilings[child + 1] > self.ceilings[child]
            self._search(child)
            self._search(child ^ 1)
            return
        score = self.score(entry - self.n_coordinates)
        self.n_scored += 1
        if score > self.highest:
            self.best, self.highest = entry - self.n_coordinates, score
