"""Reads and moves several coordinates together. batch.pxd is the contract."""

cimport cython
from libc.string cimport memcpy

import numpy as np


@cython.final
cdef class Batch:
    """With `is_dense`, refreshing the problem after any one coordinate refreshes all of it."""

    def __init__(self, CoordinateOracle problem, members, bint is_dense=False):
        self.problem, self.members, self.size = problem, np.array(members), len(members)
        self.places, self._is_dense = np.zeros(self.size + 1, np.intp), is_dense
        room = min(self.size * problem.max_size, len(problem.x)) + 2 * problem.max_size
        self.start, self.gradient, self.target = np.zeros((3, room))
        self._change = np.zeros(problem.max_size)

    cdef void read_start(self) noexcept nogil:
        cdef Py_ssize_t at, k, j, place = 0
        for at in range(self.size):
            j = self.members[at]
            for k in range(self.problem.offsets[j], self.problem.offsets[j + 1]):
                self.start[place] = self.problem.x[k]
                place += 1
            self.places[at + 1] = place
        self.n_values = place

    cdef void read_gradient(self, double* out) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(self.size):
            self.problem.gradient(self.members[at], out + self.places[at])

    cdef void move_to(self, const double* values) noexcept nogil:
        cdef Py_ssize_t at
        if self._is_dense and not self.problem.is_quadratic:
            _move_then_refresh(self, values)
        elif 2 * self.size > self.problem.n_coordinates and not self.problem.is_quadratic:
            _move_then_reset(self, values)
        else:
            for at in range(self.size):
                self.problem.move_to(self.members[at], values + self.places[at])


cdef void _move_then_refresh(Batch batch, const double* values) noexcept nogil:
    cdef Py_ssize_t at, j, k
    cdef double* x
    cdef bint moved, any_moved = False
    for at in range(batch.size):
        j, moved = batch.members[at], False
        x = &batch.problem.x[batch.problem.offsets[j]]
        for k in range(batch.problem.size(j)):
            batch._change[k], x[k] = values[k] - x[k], values[k]
            moved |= batch._change[k] != 0
        if moved:
            batch.problem.add_image(j, &batch._change[0], &batch.problem.image[0])
        values, any_moved = values + batch.problem.size(j), any_moved or moved
    if any_moved:
        batch.problem.refresh(batch.members[0])


cdef void _move_then_reset(Batch batch, const double* values) noexcept nogil:
    """Refreshing after each of many sparse coordinates would visit the image many times over."""
    cdef Py_ssize_t at, j
    for at in range(batch.size):
        j = batch.members[at]
        memcpy(
            &batch.problem.x[batch.problem.offsets[j]],
            values + batch.places[at],
            batch.problem.size(j) * sizeof(double),
        )
    with gil:
        batch.problem.reset(np.asarray(batch.problem.x))
