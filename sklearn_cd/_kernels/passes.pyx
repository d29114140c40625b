"""Products that take one pass over some lines, on as many threads as they deserve.

Below, the rows of A are the stored lines.
"""

from libc.string cimport memset

from sklearn_cd._kernels.vectors cimport Block, Line, axpy
from sklearn_cd._kernels.lines cimport any_nonzero, check_rows

import numpy as np

from sklearn_cd._runtime.costs import SPARSE_ENTRY
from sklearn_cd._runtime.thread_memory import affordable_work

cdef Py_ssize_t CHUNK_ENTRIES = 8192


cdef class Pass(Job):
    cdef int plan(self, Lines lines, double weight, Py_ssize_t n_sums=0) except -1:
        self.lines = lines
        weight *= SPARSE_ENTRY if lines.is_sparse else 1
        work = weight * lines.n_entries - 4 * n_sums
        self.cut(lines._n_stored, affordable_work(work, n_sums, lines.n_entries))
        if lines.is_sparse and self.n_parts > 1:
            _balance(self)
        if n_sums:
            # The padding keeps the threads off each other's cache lines.
            self.sums = np.empty((self.n_parts, n_sums + 16))
        return 0

    cdef double* own_sums(self, Py_ssize_t part) noexcept nogil:
        return <double*> memset(&self.sums[part, 0], 0, self.sums.shape[1] * sizeof(double))

    cdef object total(self):
        cdef Py_ssize_t part, size = self.sums.shape[1] - 16
        with nogil:
            self.share()
            for part in range(1, self.n_parts):
                axpy(1, &self.sums[part, 0], &self.sums[0, 0], size)
        return self.sums.base[0, :size]

    cdef Py_ssize_t chunk(self) noexcept nogil:
        cdef Py_ssize_t count = CHUNK_ENTRIES * self.lines._n_stored // (self.lines.n_entries + 1)
        return min(max(count - count % 4, 4), <Py_ssize_t> MAX_CHUNK)


cdef void _balance(Pass job) noexcept:
    """Move the bounds so that each part has about as many entries, judged on a sample of lines."""
    cdef Lines lines = job.lines
    cdef Py_ssize_t at, part = 1, stride = 1 + lines._n_stored // 2048
    cdef Py_ssize_t n_sampled = (lines._n_stored - 1) // stride + 1
    cdef double total = 0, seen = 0
    for at in range(n_sampled):
        total += lines.line(at * stride).count + 4
    for at in range(n_sampled):
        seen += lines.line(at * stride).count + 4
        while part < job.n_parts and seen * job.n_parts >= total * part:
            job.bounds[part] = at * stride
            part += 1


cdef class _Dots(Pass):
    cdef const double[:, ::1] V
    cdef double[:, ::1] out

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Block block = self.lines.block(start, stop - start)
        cdef Py_ssize_t j, width = self.out.shape[1]
        cdef Line line
        if width == 1 and start < stop:
            self.lines.kernels.dots(&block, NULL, &self.V[0, 0], &self.out[start, 0])
        elif not self.lines.is_sparse and start < stop:
            self.lines.kernels.wide_dots(&block, &self.V[0, 0], width, &self.out[start, 0])
        else:
            for j in range(start, stop):
                line = self.lines.line(j)
                self.lines.kernels.wide_dot(&line, &self.V[0, 0], width, &self.out[j, 0])


def dots(Lines lines, V):
    """Return A @ V."""
    cdef _Dots job = _Dots()
    V = _checked(V, lines._stored_length)
    job.V = V if lines.is_sparse else np.ascontiguousarray(V.T)
    if not lines.n_entries:
        return np.zeros((lines._n_stored, V.shape[1]))
    job.out = result = np.empty((lines._n_stored, V.shape[1]))
    job.plan(lines, V.shape[1])
    job.execute()
    return result


cdef class _SquareDots(Pass):
    cdef const double[::1] pivots, v
    cdef double[::1] out

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Block block = self.lines.block(start, stop - start)
        if start < stop:
            self.lines.kernels.square_dots(&block, &self.pivots[0], &self.v[0], &self.out[start])


def square_dots(Lines lines, pivots, v):
    """Return (A - pivots)**2 @ v. Sparse lines take the pivots to be zero."""
    cdef _SquareDots job = _SquareDots()
    job.pivots, job.v = _checked(pivots, lines._stored_length), _checked(v, lines._stored_length)
    job.out = result = np.zeros(lines._n_stored)
    if lines.n_entries:
        job.plan(lines, 1)
        job.execute()
    return result


cdef class _Combine(Pass):
    cdef const double[:, ::1] factors

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Block block = self.lines.block(start, stop - start)
        cdef Py_ssize_t j, width = self.factors.shape[1]
        cdef double* out = self.own_sums(part)
        cdef Line line
        if width == 1 and start < stop:
            self.lines.kernels.axpys(&block, &self.factors[start, 0], out)
        elif not self.lines.is_sparse and start < stop:
            self.lines.kernels.wide_axpys(&block, &self.factors[start, 0], width, out)
        else:
            for j in range(start, stop):
                if any_nonzero(&self.factors[j, 0], width):
                    line = self.lines.line(j)
                    self.lines.kernels.wide_axpy(&line, &self.factors[j, 0], width, out)


def combine(Lines lines, factors):
    """Return A.T @ factors, skipping the lines whose factors are zero."""
    cdef _Combine job = _Combine()
    cdef Py_ssize_t width = factors.shape[1]
    job.factors = _checked(factors, lines._n_stored)
    if not lines.n_entries:
        return np.zeros((lines._stored_length, width))
    job.plan(lines, width, lines._stored_length * width)
    sums = job.total()
    if lines.is_sparse or width == 1:
        return sums.reshape(-1, width)
    return sums.reshape(width, -1).T.copy()


cdef class _NormalProduct(Pass):
    cdef const double[::1] weights, v
    cdef double offset

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef double[MAX_CHUNK] factors
        cdef double* out = self.own_sums(part)
        cdef const double* weights
        cdef double total = 0
        cdef Block block
        cdef Py_ssize_t k
        while start < stop:
            block = self.lines.block(start, min(self.chunk(), stop - start))
            weights = &self.weights[start]
            memset(factors, 0, block.count * sizeof(double))
            self.lines.kernels.dots(&block, weights, &self.v[0], factors)
            for k in range(block.count):
                factors[k] = weights[k] * (factors[k] + self.offset)
                total += factors[k]
            self.lines.kernels.axpys(&block, factors, out)
            start += block.count
        out[self.v.shape[0]] = total


def normal_product(Lines lines, weights, v, double offset):
    """Return A.T @ r followed by the sum of r, where r = weights * (A @ v + offset)."""
    cdef _NormalProduct job = _NormalProduct()
    job.weights, job.v = _checked(weights, lines._n_stored), _checked(v, lines._stored_length)
    job.offset = offset
    job.plan(lines, 2, lines._stored_length + 1)
    return job.total()


cdef class _MomentsAcross(Pass):
    cdef const double[::1] weights, pivots

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Block block = self.lines.block(start, stop - start)
        cdef double* out = self.own_sums(part)
        if start < stop:
            self.lines.kernels.add_moments(&block, &self.weights[start], &self.pivots[0], out)


cdef class _MomentsAlong(Pass):
    cdef const double[::1] weights, pivots
    cdef double[:, ::1] out

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t j
        cdef Line line
        for j in range(start, stop):
            line = self.lines.line(j)
            self.lines.kernels.moments(
                &line, &self.weights[0], self.pivots[j], &self.out[0, j], &self.out[1, j]
            )


def column_moments(Lines lines, bint are_rows, weights, pivots):
    """Return weights @ (X - pivots) and weights @ (X - pivots)**2, given X's rows or columns."""
    if not lines.n_entries:
        return np.zeros((2, len(pivots)))
    return (_moments_across if are_rows else _moments_along)(lines, weights, pivots)


def _moments_across(Lines rows, weights, pivots):
    cdef _MomentsAcross job = _MomentsAcross()
    job.weights = _checked(weights, rows._n_stored)
    job.pivots = _checked(pivots, rows._stored_length)
    job.plan(rows, 2, 2 * rows._stored_length)
    moments = job.total()
    return moments.reshape(-1, 2).T.copy() if rows.is_sparse else moments.reshape(2, -1)


def _moments_along(Lines columns, weights, pivots):
    cdef _MomentsAlong job = _MomentsAlong()
    job.weights = _checked(weights, columns._stored_length)
    job.pivots = _checked(pivots, columns._n_stored)
    job.out = result = np.empty((2, columns._n_stored))
    job.plan(columns, 2)
    job.execute()
    return result


cdef object _checked(operand, Py_ssize_t n_rows):
    check_rows(len(operand), n_rows)
    return np.ascontiguousarray(operand)
