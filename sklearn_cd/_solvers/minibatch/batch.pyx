"""Reads and moves several coordinates together. batch.pxd is the contract."""

cimport cython
from libc.string cimport memcpy, memset

from sklearn_cd._kernels.vectors cimport axpy
from sklearn_cd._kernels.lines cimport any_nonzero

import numpy as np

from sklearn_cd._runtime.costs import THREAD_WORK

# Clearing and adding a thread's own image costs about this much for each of its values.
cdef double IMAGE_COST = 4


cdef class MemberJob(Job):
    def __init__(self, CoordinateOracle problem, Py_ssize_t count, double work):
        self.problem = problem
        self.cut(count, work)


cdef class _Reader(MemberJob):
    """Writes the members' gradients to `values`."""

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(start, stop):
            self.problem.gradient(self.members[at], self.values + self.places[at])


cdef class _Mover(MemberJob):
    """Adds the changes in `values` to the image. Every part but the first has one of its own."""

    cdef double[:, ::1] images

    def __init__(self, CoordinateOracle problem, Py_ssize_t count, double work):
        # A part must be worth a thread, and the cost of its image as well.
        cdef double share = THREAD_WORK / (THREAD_WORK + IMAGE_COST * len(problem.image))
        super().__init__(problem, count, share * work)
        self.images = np.zeros((self.n_parts - 1, len(problem.image)))

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double* image = &self.images[part - 1, 0] if part else &self.problem.image[0]
        cdef Py_ssize_t at
        if part:
            memset(image, 0, self.images.shape[1] * sizeof(double))
        for at in range(start, stop):
            if any_nonzero(self.values + self.places[at], self.places[at + 1] - self.places[at]):
                self.problem.add_image(self.members[at], self.values + self.places[at], image)

    cdef void share(self) noexcept nogil:
        cdef Py_ssize_t part
        Job.share(self)
        for part in range(self.n_parts - 1):
            axpy(1, &self.images[part, 0], &self.problem.image[0], self.images.shape[1])


@cython.final
cdef class Batch:
    """With `is_dense`, refreshing the problem after any one coordinate refreshes all of it."""

    def __init__(self, CoordinateOracle problem, members, bint is_dense=False):
        self.problem, self.members, self.size = problem, np.array(members), len(members)
        self.places, self._is_dense = np.zeros(self.size + 1, np.intp), is_dense
        room = min(self.size * problem.max_size, len(problem.x)) + 2 * problem.max_size
        self.start, self.gradient, self.target, self._changes = np.zeros((4, room))
        self.use_threads(0, 0)

    def use_threads(self, double read_cost, double move_cost):
        """Share the batch between as many threads as these costs for each member deserve.

        A cost of 0 keeps to one thread, as it must if the problem needs scratch for that task.
        """
        self._reader = _Reader(self.problem, self.size, self.size * read_cost)
        self._mover = _Mover(self.problem, self.size, self.size * move_cost)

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
        _run(self._reader, self, out)

    cdef void move_to(self, const double* values) noexcept nogil:
        cdef bint is_most = 2 * self.size > self.problem.n_coordinates
        if is_most and not (self._is_dense or self.problem.is_quadratic):
            _move_then_reset(self, values)
        elif self._mover.n_parts > 1 or (self._is_dense and not self.problem.is_quadratic):
            _move_then_refresh(self, values)
        else:
            _move_in_turn(self, values)


cdef inline void _run(MemberJob job, Batch batch, double* values) noexcept nogil:
    job.members, job.places, job.values = &batch.members[0], &batch.places[0], values
    job.share()


cdef void _move_in_turn(Batch batch, const double* values) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(batch.size):
        batch.problem.move_to(batch.members[at], values + batch.places[at])


cdef void _move_then_refresh(Batch batch, const double* values) noexcept nogil:
    cdef Py_ssize_t at, k
    cdef double* changes = &batch._changes[0]
    cdef double* x
    for at in range(batch.size):
        x = &batch.problem.x[batch.problem.offsets[batch.members[at]]]
        for k in range(batch.places[at], batch.places[at + 1]):
            changes[k], x[0] = values[k] - x[0], values[k]
            x += 1
    _run(batch._mover, batch, changes)
    for at in range(0 if batch.problem.is_quadratic else batch.size):
        if any_nonzero(changes + batch.places[at], batch.places[at + 1] - batch.places[at]):
            batch.problem.refresh(batch.members[at])
            if batch._is_dense:
                return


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
