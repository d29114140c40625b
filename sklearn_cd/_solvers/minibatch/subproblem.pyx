"""Minimises a quadratic model over a batch. subproblem.pxd is the contract."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.float cimport DBL_EPSILON
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dpotrf, dpotrs

from sklearn_cd._linalg.factorisations cimport cholesky_at
from sklearn_cd._kernels.vectors cimport axpy

import numpy as np

from sklearn_cd._runtime.memory import fits_in_memory, require_memory

# The majorant is kept whole if it is at most this many batches wide: it then costs about as much
# as that many epochs' submatrices.
cdef Py_ssize_t CACHED_BATCHES = 16
# One step on this many rows can take long enough to keep Ctrl-C waiting.
cdef Py_ssize_t LONG_STEP_ROWS = 256
cdef int MAX_SWEEPS = 100
# Raising the diagonal by this fraction makes the matrix of dependent columns definite.
cdef double DAMPING = 1e-11
# A squared move under this share of the squared value may be rounding, which never dies away.
cdef double ROUNDING = (64 * DBL_EPSILON) ** 2


@cython.final
cdef class Subproblem:
    """Uses a Cholesky factor if psi `is_quadratic`, and otherwise cyclic coordinate descent.

    That stops when a sweep gains `accuracy` times what the first did. `advice` is for the user
    whose memory cannot hold the matrices.
    """

    def __init__(
        self, Batch batch, Majorant majorant, bint is_quadratic, double accuracy, advice,
        bint may_cache=False,
    ):
        self.batch, self.problem, self.majorant = batch, batch.problem, majorant
        self.is_quadratic, self.accuracy = is_quadratic, accuracy
        sizes = np.sort(np.diff(majorant.starts))[::-1]
        room, n_rows = int(sizes[:batch.size].sum()), int(sizes.sum())
        require_memory((1 + is_quadratic) * room**2, f"A Newton block of {room} rows", advice)
        self.width = len(self.problem.x) // max(n_rows, 1)
        self.rows, self.first_rows = np.zeros(room, np.intp), np.zeros(batch.size + 1, np.intp)
        self.matrix, self.factor = np.empty(room**2), np.empty(is_quadratic * room**2)
        self.product = np.empty(room * self.width)
        self._gradient, self._target = np.empty((2, 3 * self.problem.max_size))
        self.is_read, self._unread = np.zeros(room, np.uint8), np.zeros(room, np.intp)
        self._entries, self.cached = np.empty(room), np.empty((0, 0))
        if may_cache and n_rows <= CACHED_BATCHES * batch.size and fits_in_memory(3 * n_rows**2):
            _cache_majorant(self, n_rows)

    cdef void load(self, double coupling) noexcept nogil:
        cdef Py_ssize_t at, row, other, n_rows = _list_rows(self)
        cdef double* matrix = &self.matrix[0]
        self.factored_scale = 0
        # Under a kink or a bound most members stay where they are, and their rows are not needed.
        self.is_lazy = not (self.is_quadratic or self.cached.shape[0]) and coupling == 1
        if self.is_lazy:
            self.is_read[:] = False
            return
        for at in range(self.batch.size):
            for row in range(self.first_rows[at], self.first_rows[at + 1]):
                if _is_interrupted(self):
                    return
                _read_lower_row(self, row, matrix + row * n_rows)
                for other in range(self.first_rows[at]):
                    matrix[row * n_rows + other] *= coupling
                for other in range(row):
                    matrix[other * n_rows + row] = matrix[row * n_rows + other]

    cdef double solve(self, double scale) noexcept nogil:
        memcpy(&self.batch.target[0], &self.batch.start[0], self.batch.n_values * sizeof(double))
        if _is_interrupted(self):
            return 0
        if self.is_quadratic and _factorise(self, scale):
            return _solve_linear(self, scale)
        return _solve_by_sweeps(self, scale) if self._interruption is None else 0

    cdef raise_interruption(self):
        interruption, self._interruption = self._interruption, None
        if interruption is not None:
            raise interruption


cdef _cache_majorant(Subproblem self, Py_ssize_t n_rows):
    lower = np.zeros((n_rows, n_rows))
    cdef double[:, ::1] out = lower
    cdef Py_ssize_t[::1] rows = np.arange(n_rows, dtype=np.intp)
    cdef Py_ssize_t row
    for row in range(n_rows):
        with nogil:
            self.majorant.entries(row, &rows[0], row + 1, &out[row, 0])
        PyErr_CheckSignals()
    lower += np.tril(lower, -1).T
    self.cached = lower


cdef bint _is_interrupted(Subproblem self) noexcept nogil:
    if self.n_rows >= LONG_STEP_ROWS:
        with gil:
            try:
                PyErr_CheckSignals()
            except BaseException as interruption:
                self._interruption = interruption
    return self._interruption is not None


cdef Py_ssize_t _list_rows(Subproblem self) noexcept nogil:
    cdef Py_ssize_t at, j, row
    self.n_rows = 0
    for at in range(self.batch.size):
        j = self.batch.members[at]
        for row in range(self.majorant.starts[j], self.majorant.starts[j + 1]):
            self.rows[self.n_rows] = row
            self.n_rows += 1
        self.first_rows[at + 1] = self.n_rows
    return self.n_rows


cdef inline void _read_lower_row(Subproblem self, Py_ssize_t row, double* out) noexcept nogil:
    cdef Py_ssize_t other
    if not self.cached.shape[0]:
        self.majorant.entries(self.rows[row], &self.rows[0], row + 1, out)
        return
    for other in range(row + 1):
        out[other] = self.cached[self.rows[row], self.rows[other]]


cdef void _read_row(Subproblem self, Py_ssize_t row) noexcept nogil:
    """Read a whole row of H, but for the entries that rows read before it hold."""
    cdef Py_ssize_t other, count = 0, n_rows = self.n_rows
    for other in range(n_rows):
        if not self.is_read[other]:
            self._unread[count] = self.rows[other]
            count += 1
    self.majorant.entries(self.rows[row], &self._unread[0], count, &self._entries[0])
    count = 0
    for other in range(n_rows):
        if self.is_read[other]:
            self.matrix[row * n_rows + other] = self.matrix[other * n_rows + row]
        else:
            self.matrix[row * n_rows + other] = self._entries[count]
            count += 1
    self.is_read[row] = True


cdef bint _long_cholesky(Subproblem self, int size) noexcept with gil:
    cdef bint is_definite = False
    try:
        with nogil:
            is_definite = cholesky_at(&self.factor[0], size, size, self)
    except BaseException as interruption:
        self._interruption = interruption
    return is_definite


cdef bint _factorise(Subproblem self, double scale) noexcept nogil:
    """Factorise scale * H plus the Hessian of psi, and return whether that is definite."""
    cdef int size = <int> self.n_rows, failed
    cdef Py_ssize_t at, j, row, k
    cdef double* diagonal
    if self.factored_scale == scale:
        return True
    for k in range(self.n_rows * self.n_rows):
        self.factor[k] = scale * self.matrix[k]
    for at in range(self.batch.size):
        j = self.batch.members[at]
        for row in range(self.first_rows[at], self.first_rows[at + 1]):
            diagonal = &self.factor[row * (self.n_rows + 1)]
            diagonal[0] += self.problem.convexity[j] + DAMPING * scale * self.problem.lipschitz[j]
    if size < LONG_STEP_ROWS:
        dpotrf("L", &size, &self.factor[0], &size, &failed)
    else:
        failed = not _long_cholesky(self, size)
    self.factored_scale = 0 if failed else scale
    return not failed


cdef double _solve_linear(Subproblem self, double scale) noexcept nogil:
    cdef int size = <int> self.n_rows, width = <int> self.width, failed
    cdef double* solution = &self.product[0]
    cdef double* target = &self.batch.target[0]
    cdef Py_ssize_t at, j, row, k, place
    cdef double step, total = 0
    for at in range(self.batch.size):
        j, place = self.batch.members[at], self.batch.places[at]
        self.problem.residual(
            j, &self.batch.start[place], &self.batch.gradient[place], target + place
        )
    for row in range(self.n_rows):
        for k in range(self.width):
            solution[k * self.n_rows + row] = target[row * self.width + k]
    dpotrs("L", &size, &width, &self.factor[0], &size, solution, &size, &failed)
    for at in range(self.batch.size):
        j = self.batch.members[at]
        for row in range(self.first_rows[at], self.first_rows[at + 1]):
            for k in range(self.width):
                step, place = solution[k * self.n_rows + row], row * self.width + k
                total += step * (target[place] - self.problem.convexity[j] * step)
                target[place] = self.batch.start[place] - step
    return total / scale


cdef double _solve_by_sweeps(Subproblem self, double scale) noexcept nogil:
    cdef Py_ssize_t at, row, k, place
    cdef double gain, first_gain = 0, total = 0
    cdef int _
    memset(&self.product[0], 0, self.batch.n_values * sizeof(double))
    for _ in range(MAX_SWEEPS):
        gain = 0
        for at in range(self.batch.size):
            if self.is_lazy and not self.is_read[self.first_rows[at]] and _is_interrupted(self):
                break
            gain += _step_member(self, at, scale)
        first_gain = max(first_gain, gain)
        if not gain > self.accuracy * first_gain or _is_interrupted(self):
            break
    for row in range(self.n_rows):
        for k in range(self.width):
            place = row * self.width + k
            total += self.product[k * self.n_rows + row] * (
                self.batch.target[place] - self.batch.start[place]
            )
    return total


cdef double _step_member(Subproblem self, Py_ssize_t at, double scale) noexcept nogil:
    """Take one proximal step on the model, and return about twice its fall."""
    cdef Py_ssize_t j = self.batch.members[at], first = self.first_rows[at], n_rows = self.n_rows
    cdef Py_ssize_t row, k, value, width = self.width, count = self.first_rows[at + 1] - first
    cdef double* target = &self.batch.target[first * width]
    cdef const double* gradient = &self.batch.gradient[first * width]
    cdef double* product = &self.product[0]
    cdef double change, length = 0, size = 0, curvature = scale * self.problem.lipschitz[j]
    for row in range(count):
        for k in range(width):
            value = row * width + k
            self._gradient[value] = gradient[value] + scale * product[k * n_rows + first + row]
    self.problem.step(j, target, &self._gradient[0], curvature, &self._target[0])
    for row in range(count):
        for k in range(width):
            value = row * width + k
            change, target[value] = self._target[value] - target[value], self._target[value]
            if change != 0:
                if self.is_lazy and not self.is_read[first + row]:
                    _read_row(self, first + row)
                axpy(change, &self.matrix[(first + row) * n_rows], product + k * n_rows, n_rows)
                length += change * change
            size += target[value] * target[value]
    return (curvature + self.problem.convexity[j]) * max(length - ROUNDING * size, 0)
