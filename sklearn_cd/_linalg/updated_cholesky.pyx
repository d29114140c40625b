"""A Cholesky factor that is updated. updated_cholesky.pxd is the contract."""

cimport cython
from libc.math cimport sqrt
from libc.string cimport memcpy, memmove
from scipy.linalg.cython_blas cimport drot, dtrsv

from sklearn_cd._linalg.factorisations cimport cholesky_at

import numpy as np


@cython.final
cdef class Factor:
    def __init__(self, hessian):
        cdef Py_ssize_t size = len(hessian)
        self.hessian, self.ridge, self.damping = hessian, np.zeros(size), 1e-12
        self.members, self.is_member = np.empty(size, np.intp), np.zeros(size, np.uint8)
        self.upper, self.scratch = np.empty((size, size)), np.empty(size)

    cdef double cost(self, const unsigned char* wanted) noexcept nogil:
        return min(_updating_cost(self, wanted), _fresh_cost(self, wanted))

    cdef bint match(self, const unsigned char* wanted) except -1 nogil:
        if _updating_cost(self, wanted) <= _fresh_cost(self, wanted) and _update(self, wanted):
            return True
        while self.damping < 1e-3:
            if _factorise(self, wanted):
                return True
            self.damping *= 100
        self.clear()
        return False

    cdef void clear(self) noexcept nogil:
        self.size = 0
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
    dtrsv(b"L", &transposed, b"N", &factor.size, &factor.upper[0, 0], &stride, vector, &one)


cdef double _updating_cost(Factor factor, const unsigned char* wanted) noexcept nogil:
    cdef Py_ssize_t j, n_changes = 0, size = 0
    for j in range(factor.members.shape[0]):
        n_changes += wanted[j] != factor.is_member[j]
        size += wanted[j] | factor.is_member[j]
    return n_changes * size * (0.6 * size + 30)


cdef double _fresh_cost(Factor factor, const unsigned char* wanted) noexcept nogil:
    cdef Py_ssize_t j, size = 0
    for j in range(factor.members.shape[0]):
        size += wanted[j]
    return size * size * (size / 12.0 + 20)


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
    return cholesky_at(&factor.upper[0, 0], factor.size, stride, factor)
