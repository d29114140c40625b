"""A Cholesky factor that is updated. updated_cholesky.pxd is the contract."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove
from scipy.linalg.cython_blas cimport drot, dtrsv

from sklearn_cd._linalg.factorisations cimport cholesky_at

import numpy as np

from sklearn_cd._runtime.costs import BLAS_SPEED, FACTOR_ENTRY

OVERFLOW = "A Hessian overflowed. Rescale X, y or the weights."

# A factorisation that fails is tried again with this many times the damping, up to the limit.
cdef double MORE_DAMPING = 100, MAX_DAMPING = 1e3
# A change of members passes over this share of a square of their number.
cdef double CHANGE_SHARE = 0.6
# The factor has room for this many members, beyond twice those that it was made with.
cdef Py_ssize_t SPARE_ROOM = 64
cdef double factor_entry = FACTOR_ENTRY, blas_speed = BLAS_SPEED


def damped_cholesky(matrix, double damping):
    """Return the lower factor of a semidefinite matrix, damped from the share `damping` up."""
    cdef Factor factor = Factor(np.ascontiguousarray(matrix, np.float64), damping)
    cdef const unsigned char[::1] wanted = np.ones(len(matrix) + 1, np.uint8)
    if not _factorise_damped(factor, &wanted[0]):
        raise FloatingPointError(OVERFLOW)
    return np.asarray(factor.upper).T


@cython.final
cdef class Factor:
    def __init__(self, hessian, double damping):
        cdef Py_ssize_t size = len(hessian)
        self.hessian, self.ridge, self.scratch = hessian, np.zeros(size), np.empty(size)
        self.members, self.is_member = np.empty(size, np.intp), np.zeros(size, np.uint8)
        self.upper = np.empty((min(size, SPARE_ROOM),) * 2)
        self.damping = self.least_damping = damping

    cdef double cost(self, const unsigned char* wanted) noexcept nogil:
        return min(_updating_cost(self, wanted), _fresh_cost(_count(self, wanted)))

    cdef bint prefers_fresh(self, Py_ssize_t n_changes) noexcept nogil:
        return _fresh_cost(self.size) < _changes_cost(n_changes, self.size)

    cdef bint match(self, const unsigned char* wanted) except -1 nogil:
        cdef bint is_near = _updating_cost(self, wanted) <= _fresh_cost(_count(self, wanted))
        return (is_near and _update(self, wanted)) or _factorise_damped(self, wanted)

    cdef void clear(self) noexcept nogil:
        self.size, self.damping = 0, self.least_damping
        self.is_member[:] = False

    cdef void drop(self, Py_ssize_t position) noexcept nogil:
        """Rotate the member's row into the rows below it."""
        cdef int i, count = self.size - position - 1, one = 1
        cdef double* spare = &self.scratch[0]
        cdef double* row
        cdef double length, cosine, sine
        self.is_member[self.members[position]] = False
        row = &self.upper[position, position]
        memcpy(spare, row + 1, count * sizeof(double))
        for i in range(position):
            row = &self.upper[i, position]
            memmove(row, row + 1, count * sizeof(double))
        for i in range(position + 1, self.size):
            row, count = &self.upper[i, i], self.size - i
            length = sqrt(row[0] * row[0] + spare[0] * spare[0])
            cosine, sine = row[0] / length, spare[0] / length
            drot(&count, row, &one, spare, &one, &cosine, &sine)
            memcpy(&self.upper[i - 1, i - 1], row, count * sizeof(double))
            self.members[i - 1] = self.members[i]
            spare += 1
        self.size -= 1

    cdef void solve(self, double* vector) noexcept nogil:
        _substitute(self, b"N", vector)
        _substitute(self, b"T", vector)


cdef void _substitute(Factor factor, char transposed, double* vector) noexcept nogil:
    cdef int one = 1, stride = factor.upper.shape[1]
    if factor.size:
        dtrsv(b"L", &transposed, b"N", &factor.size, &factor.upper[0, 0], &stride, vector, &one)


cdef double _updating_cost(Factor factor, const unsigned char* wanted) noexcept nogil:
    cdef Py_ssize_t j, n_changes = 0, size = 0
    for j in range(factor.members.shape[0]):
        n_changes += wanted[j] != factor.is_member[j]
        size += wanted[j] | factor.is_member[j]
    return _changes_cost(n_changes, size)


cdef inline double _changes_cost(Py_ssize_t n_changes, Py_ssize_t size) noexcept nogil:
    return rows_cost(CHANGE_SHARE * n_changes * size, size)


cdef inline double _fresh_cost(double size) noexcept nogil:
    """`costs.factor_cost`, without the GIL."""
    return size * size * (factor_entry + size / (3 * blas_speed))


cdef Py_ssize_t _count(Factor factor, const unsigned char* wanted) noexcept nogil:
    cdef Py_ssize_t j, size = 0
    for j in range(factor.members.shape[0]):
        size += wanted[j]
    return size


cdef inline double _diagonal(Factor factor, Py_ssize_t j) noexcept nogil:
    cdef double entry = factor.hessian[j, j] + factor.ridge[j]
    return entry * (1 + factor.damping) if entry > 0 else 1


cdef bint _update(Factor factor, const unsigned char* wanted) noexcept nogil:
    cdef Py_ssize_t j, position
    for position in range(factor.size - 1, -1, -1):
        if not wanted[factor.members[position]]:
            factor.drop(position)
    for j in range(factor.members.shape[0]):
        if wanted[j] and not factor.is_member[j] and not _append(factor, j):
            return False
    return True


cdef bint _append(Factor factor, Py_ssize_t j) noexcept nogil:
    cdef Py_ssize_t k, size = factor.size
    cdef double pivot = _diagonal(factor, j)
    if size == factor.upper.shape[0]:
        return False
    for k in range(size):
        factor.scratch[k] = factor.hessian[j, factor.members[k]]
    _substitute(factor, b"N", &factor.scratch[0])
    for k in range(size):
        factor.upper[k, size] = factor.scratch[k]
        pivot -= factor.scratch[k] * factor.scratch[k]
    if not pivot > 0.5 * factor.damping * _diagonal(factor, j):
        return False
    factor.upper[size, size], factor.members[size], factor.is_member[j] = sqrt(pivot), j, True
    factor.size += 1
    return True


cdef bint _factorise_damped(Factor factor, const unsigned char* wanted) except -1 nogil:
    cdef Py_ssize_t size = _count(factor, wanted)
    if size > factor.upper.shape[0]:
        with gil:
            factor.upper = np.empty((min(2 * size + SPARE_ROOM, factor.members.shape[0]),) * 2)
    while factor.damping < MAX_DAMPING:
        if _factorise(factor, wanted):
            return True
        factor.damping = MORE_DAMPING * max(factor.damping, DBL_EPSILON)
    factor.clear()
    return False


cdef bint _factorise(Factor factor, const unsigned char* wanted) except -1 nogil:
    cdef int stride = factor.upper.shape[1]
    cdef Py_ssize_t i, j, k
    cdef const double* row
    factor.size = 0
    for j in range(factor.members.shape[0]):
        factor.is_member[j], factor.members[factor.size] = wanted[j], j
        factor.size += wanted[j]
    for k in range(factor.size):
        row = &factor.hessian[factor.members[k], 0]
        factor.upper[k, k] = _diagonal(factor, factor.members[k])
        for i in range(k + 1, factor.size):
            factor.upper[k, i] = row[factor.members[i]]
    return factor.size == 0 or cholesky_at(&factor.upper[0, 0], factor.size, stride, factor)
