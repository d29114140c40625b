"""A quadratic problem whose image is its whole gradient, so that a greedy step costs O(p).

Moving a value adds a multiple of its column of the Gram matrix. A column costs one pass over the
data when it is first needed, and is kept until the cache is full and its turn comes to go.
"""

from sklearn_cd._kernels.bulk cimport blend
from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._problems.oracles.base cimport CoordinateOracle
from sklearn_cd._problems.oracles.view cimport View

import numpy as np


cdef class CachedGram(View):
    """Keeps at most `capacity` entries. `inner` follows only at `reset`."""

    cdef readonly Py_ssize_t n_computed
    cdef double[:, ::1] columns
    cdef Py_ssize_t[::1] slot_of, value_in  # inverse maps, with -1 for none
    cdef unsigned char[::1] was_used  # since the hand last passed the slot
    cdef Py_ssize_t hand
    cdef double[::1] unit, unit_image
    cdef bint may_change

    def __init__(self, CoordinateOracle inner, Py_ssize_t capacity):
        size = len(inner.x)
        super().__init__(inner, np.zeros(size))
        n_slots = min(max(capacity // size, 1), size)
        self.columns, self.was_used = np.empty((n_slots, size)), np.zeros(n_slots, np.uint8)
        self.slot_of, self.value_in = np.full(size, -1, np.intp), np.full(n_slots, -1, np.intp)
        self.unit, self.unit_image = np.zeros(self.max_size), np.zeros(len(inner.image))
        self.may_change = True
        self.x[:] = inner.x
        self._read_gradient()

    def reset(self, x):
        self.inner.reset(x)
        self.x[:] = self.inner.x
        with nogil:
            self._read_gradient()

    cdef void _read_gradient(self) noexcept nogil:
        self.inner.gradients_at(
            NULL, self.n_coordinates, &self.inner.image[0], NULL, 0, &self.image[0]
        )

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        cdef Py_ssize_t k, first = self.offsets[j]
        for k in range(first, self.offsets[j + 1]):
            out[k - first] = image[k] if drift == NULL else image[k] + factor * drift[k]

    cdef void gradients_at(
        self, const Py_ssize_t* chosen, Py_ssize_t count,
        const double* image, const double* drift, double factor, double* out,
    ) noexcept nogil:
        if chosen != NULL or drift == NULL:
            View.gradients_at(self, chosen, count, image, drift, factor, out)
        else:
            blend(image, drift, factor, 0, self.x.shape[0], out)

    cdef Py_ssize_t best_of(self, const Py_ssize_t* chosen, Py_ssize_t count) noexcept nogil:
        if chosen != NULL:
            return View.best_of(self, chosen, count)
        return self.scan.best(&self.x[0], &self.image[0])

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.size(j)):
            if change[k] != 0:
                axpy(change[k], self._column(j, k), image, self.x.shape[0])

    cdef const double* _column(self, Py_ssize_t j, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t value = self.offsets[j] + k, slot = self.slot_of[value]
        if slot < 0:
            slot = self._free_slot()
            self.slot_of[value], self.value_in[slot] = slot, value
            self._compute(j, k, &self.columns[slot, 0])
        self.was_used[slot] = True
        return &self.columns[slot, 0]

    cdef Py_ssize_t _free_slot(self) noexcept nogil:
        """Empty the next slot that has not been used for a whole turn of the hand."""
        while self.was_used[self.hand]:
            self.was_used[self.hand] = False
            self.hand = (self.hand + 1) % self.value_in.shape[0]
        cdef Py_ssize_t slot = self.hand
        self.hand = (slot + 1) % self.value_in.shape[0]
        if self.value_in[slot] >= 0:
            self.slot_of[self.value_in[slot]] = -1
        return slot

    cdef void _compute(self, Py_ssize_t j, Py_ssize_t k, double* column) noexcept nogil:
        self.unit_image[:] = 0
        self.unit[k] = 1
        self.inner.add_image(j, &self.unit[0], &self.unit_image[0])
        self.unit[k] = 0
        self.inner.gradients_at(NULL, self.n_coordinates, &self.unit_image[0], NULL, 0, column)
        self.n_computed += 1

    cdef bint end_epoch(self) noexcept nogil:
        """Spare a problem that did not change after its first epoch the passes that this takes."""
        cdef Py_ssize_t j
        if self.may_change:
            for j in range(self.n_coordinates):
                self.inner.move_to(j, &self.x[self.offsets[j]])
            self.may_change = self.inner.end_epoch()
            self._read_gradient()
        return self.may_change
