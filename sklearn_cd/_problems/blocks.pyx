"""The Hessian of each group of a quadratic, and the steps that minimise over a group."""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset
from scipy.linalg.cython_lapack cimport dsyev

from sklearn_cd._matrix.kernels cimport Line, axpy, dot
from sklearn_cd._matrix.lines cimport Lines
from sklearn_cd._problems.coordinates cimport CoordinateProblem
from sklearn_cd._problems.group_penalty cimport GroupPenalty

import numpy as np

cdef enum:
    # A larger block costs more to decompose than exact steps save.
    MAX_SIZE = 160
    MAX_NEWTON_STEPS = 50
    MAX_PROXIMAL_STEPS = 10

# Eigenvalues are raised to this share of the largest, so that rounding error moves nothing far.
cdef double FLOOR = 1e-10


cdef class BlockHessians:
    """The diagonal blocks of a Hessian that are small enough to hold, one after another."""

    cdef readonly object is_held
    cdef const Py_ssize_t[::1] offsets, places
    cdef double[::1] matrices, work

    def __init__(self, offsets):
        sizes = np.diff(offsets)
        self.is_held, self.offsets = sizes <= MAX_SIZE, offsets
        self.places = np.append(0, (self.is_held * sizes ** 2).cumsum())
        self.matrices = np.empty(self.places[len(sizes)])
        self.work = np.empty(34 * MAX_SIZE)

    cdef inline Py_ssize_t size(self, Py_ssize_t j) noexcept nogil:
        """Return the size of block j, or 0 if it is not held."""
        return self.offsets[j + 1] - self.offsets[j] if self.places[j + 1] > self.places[j] else 0

    cdef inline double* matrix(self, Py_ssize_t j) noexcept nogil:
        return &self.matrices[self.places[j]]

    @staticmethod
    def of_matrix(const double[:, ::1] hessian, offsets):
        cdef BlockHessians held = BlockHessians(offsets)
        cdef Py_ssize_t j, k, first, size
        for j in range(len(offsets) - 1):
            first, size = held.offsets[j], held.size(j)
            for k in range(size):
                memcpy(held.matrix(j) + k * size, &hessian[first + k, first], size * sizeof(double))
        return held

    @staticmethod
    def of_columns(Lines columns, offsets, const double[::1] weights, const double[::1] sums):
        """Return the blocks of A.T @ diag(weights) @ A, centred by `sums` = weights @ A or not."""
        cdef BlockHessians held = BlockHessians(offsets)
        cdef double[::1] scratch = np.zeros(columns.length)
        cdef double total = np.sum(weights)
        cdef Py_ssize_t j, k, first, size
        for j in range(len(offsets) - 1):
            first, size = held.offsets[j], held.size(j)
            if size:
                with nogil:
                    _fill_gram(columns, first, size, &weights[0], &scratch[0], held.matrix(j))
            for k in range(0 if sums is None else size):
                axpy(-sums[first + k] / total, &sums[first], held.matrix(j) + k * size, size)
        return held

    cdef void decompose(
        self, Py_ssize_t j, char job, double* values, double* vectors
    ) noexcept nogil:
        """Write the eigenvalues in rising order and, for job "V", an eigenvector in each row."""
        cdef int k, failed, size = self.size(j), n_work = self.work.shape[0]
        memcpy(vectors, self.matrix(j), size * size * sizeof(double))
        dsyev(&job, b"L", &size, vectors, &size, values, &self.work[0], &n_work, &failed)
        for k in range(size):
            values[k] = max(values[k], FLOOR * values[size - 1], 0)

    def largest_eigenvalues(self, bint loose):
        """Return each block's, or its Frobenius norm if `loose`; infinity if it is not held."""
        result = np.full(len(self.is_held), np.inf)
        cdef double[::1] out = result, values = np.empty(MAX_SIZE), copy = np.empty(MAX_SIZE ** 2)
        cdef Py_ssize_t j
        for j in range(out.shape[0]):
            if self.size(j) and loose:
                out[j] = sqrt(dot(self.matrix(j), self.matrix(j), self.size(j) * self.size(j)))
            elif self.size(j):
                self.decompose(j, b"N", &values[0], &copy[0])
                out[j] = values[self.size(j) - 1]
        return result


cdef void _fill_gram(
    Lines columns, Py_ssize_t first, Py_ssize_t size, const double* weights, double* scratch,
    double* out,
) noexcept nogil:
    """`scratch` is a vector of zeros, and is left so."""
    cdef Py_ssize_t i, k
    cdef Line line
    for k in range(size):
        line = columns.line(first + k)
        columns.kernels.weighted_axpy(&line, 1, weights, scratch)
        for i in range(k + 1):
            columns.dot(first + i, scratch, 1, &out[k * size + i])
            out[i * size + k] = out[k * size + i]
        if line.indices == NULL:
            memset(scratch, 0, line.count * sizeof(double))
        else:
            for i in range(line.count):
                scratch[line.indices[i]] = 0


cdef class ExactBlocks(CoordinateProblem):
    """A view of a quadratic problem with a group penalty, whose `update` minimises over a group.

    A group is decomposed when it first leaves zero. One that is not held takes a proximal step.
    """

    cdef CoordinateProblem problem
    cdef GroupPenalty groups
    cdef BlockHessians hessians
    cdef double[::1] values, vectors
    cdef unsigned char[::1] is_decomposed

    def __init__(self, CoordinateProblem problem, BlockHessians hessians):
        super().__init__(problem.offsets, problem.origin, problem.lipschitz, problem.penalty)
        self.problem, self.groups, self.hessians = problem, problem.penalty, hessians
        self.x, self.image, self.is_quadratic = problem.x, problem.image, True
        self.values, self.vectors = np.empty(len(self.x)), np.empty(len(hessians.matrices))
        self.is_decomposed = np.zeros(self.n_coordinates, np.uint8)

    cdef void gradient_at(
        self, Py_ssize_t j, const double* image, const double* drift, double factor, double* out
    ) noexcept nogil:
        self.problem.gradient_at(j, image, drift, factor, out)

    cdef void add_image(self, Py_ssize_t j, const double* change, double* image) noexcept nogil:
        self.problem.add_image(j, change, image)

    cdef double update(self, Py_ssize_t j) noexcept nogil:
        """A group never comes to rest exactly, so a move of rounding error counts as none."""
        cdef double gain = self._minimise(j)
        cdef const double* x = &self.x[self.offsets[j]]
        return gain if gain > 1e-28 * self.lipschitz[j] * dot(x, x, self.size(j)) else 0

    cdef double _minimise(self, Py_ssize_t j) noexcept nogil:
        cdef Py_ssize_t k, size = self.hessians.size(j), first = self.offsets[j]
        cdef double gain
        if size < 2:
            return self.problem.update(j)
        self.gradient(j, &self._gradient[0])
        if self._is_best_at_zero(j):
            memset(&self._target[0], 0, size * sizeof(double))
            gain = max(dot(&self._change[0], &self.x[first], size), 0)
        else:
            if not self.is_decomposed[j]:
                self.hessians.decompose(j, b"V", &self.values[first], self._vectors(j))
                self.is_decomposed[j] = True
            gain = self._descend(j) if self.groups._l1[first] > 0 else self._solve(j)
        for k in range(size):
            if self.hessians.matrix(j)[k * (size + 1)] == 0:  # an empty column
                self._target[k] = 0
        self.move_to(j, &self._target[0])
        return gain

    cdef inline double* _vectors(self, Py_ssize_t j) noexcept nogil:
        return &self.vectors[self.hessians.places[j]]

    cdef bint _is_best_at_zero(self, Py_ssize_t j) noexcept nogil:
        """Also leave the block's Hessian times its values in `_change`."""
        cdef Py_ssize_t k, size = self.size(j)
        cdef const double* x = &self.x[self.offsets[j]]
        memset(&self._change[0], 0, size * sizeof(double))
        for k in range(size):
            if x[k] != 0:
                axpy(x[k], self.hessians.matrix(j) + k * size, &self._change[0], size)
        for k in range(size):
            self._target[k] = self._gradient[k] - self._change[k]
        return self.groups.excess(j, &self._target[0], 1) <= self.groups._norm_factors[j]

    cdef double _solve(self, Py_ssize_t j) noexcept nogil:
        """Set `_target` to the minimiser: a ridge solution, at a strength that its length sets.

        Qin, Scheinberg and Goldfarb, "Efficient Block-Coordinate Descent Algorithms for the Group
        Lasso".
        """
        cdef Py_ssize_t k, size = self.size(j), first = self.offsets[j]
        cdef const double* values = &self.values[first]
        cdef double* turned = &self._target[size]  # x and the pull, in the eigenbasis
        cdef double* pull = turned + size
        cdef double length, move, gain = 0
        cdef double ridge = self.convexity[j], factor = self.groups._norm_factors[j]
        for k in range(size):
            turned[k] = dot(self._vectors(j) + k * size, &self.x[first], size)
            self._change[k] = dot(self._vectors(j) + k * size, &self._gradient[0], size)
            pull[k] = values[k] * turned[k] - self._change[k]
        length = _best_length(pull, values, size, ridge, factor) if factor > 0 else 1
        if not (length > 0 and values[0] + ridge > 0):
            memset(&self._target[0], 0, size * sizeof(double))
            return 0
        ridge += factor / length
        memcpy(&self._target[0], &self.x[first], size * sizeof(double))
        for k in range(size):
            move = -(self._change[k] + ridge * turned[k]) / (values[k] + ridge)
            gain += (values[k] + self.convexity[j]) * move * move
            axpy(move, self._vectors(j) + k * size, &self._target[0], size)
        return gain

    cdef double _descend(self, Py_ssize_t j) noexcept nogil:
        """Set `_target` by proximal steps on the block alone: an L1 term rules out `_solve`."""
        cdef Py_ssize_t _, k, size = self.size(j), first = self.offsets[j]
        cdef double* point = &self._target[0]
        cdef double* following = point + size
        cdef double move, moved, total = 0, curvature = self.values[first + size - 1]
        memcpy(point, &self.x[first], size * sizeof(double))
        for _ in range(MAX_PROXIMAL_STEPS):
            self.groups.step(j, point, &self._gradient[0], curvature, following)
            moved = 0
            for k in range(size):
                move, point[k] = following[k] - point[k], following[k]
                if move != 0:
                    axpy(move, self.hessians.matrix(j) + k * size, &self._gradient[0], size)
                    moved += move * move
            total += moved
            if moved <= 0.01 * total:
                break
        return (curvature + self.convexity[j]) * total


cdef double _best_length(
    const double* pull, const double* values, Py_ssize_t size, double ridge, double factor
) noexcept nogil:
    """Return the h at which pull / ((values + ridge) h + factor) has length 1.

    The inverse of that length is concave in h, so Newton's method rises to the root from 0.
    """
    cdef Py_ssize_t _, k
    cdef double inverse, term, squares, slope, rise, length = 0
    for _ in range(MAX_NEWTON_STEPS):
        squares = slope = 0
        for k in range(size):
            inverse = 1 / ((values[k] + ridge) * length + factor)
            term = (pull[k] * inverse) ** 2
            squares += term
            slope += term * inverse * (values[k] + ridge)
        rise = (sqrt(squares) - 1) * (squares / slope) if slope > 0 else 0
        if not rise > 1e-16 * length:
            break
        length += rise
        if rise < 1e-9 * length:
            break
    return length
