"""The exact step on a group. block_solver.pxd is the contract."""

cimport cython
from libc.math cimport copysign, fabs, sqrt
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    MAX_NEWTON_STEPS = 50
    MAX_PROXIMAL_STEPS = 10
    # A step decomposes at most this many faces, and of a large block this many cubed values.
    MAX_FACES = 30
    MAX_FACE_WORK = 1_000_000


@cython.final
cdef class BlockSolver:
    def __init__(self, BlockHessians hessians, GroupPenalty penalty):
        cdef Py_ssize_t n_values = hessians.offsets[hessians.offsets.shape[0] - 1]
        cdef Py_ssize_t j, largest = 1
        for j in range(penalty.n_blocks):
            largest = max(largest, hessians.size(j))
        self.hessians, self.penalty = hessians, penalty
        self.on_face, self.values = np.zeros(n_values, np.uint8), np.empty(n_values)
        self.vectors = np.empty(hessians.matrices.shape[0])
        self.free, self.scratch = np.empty(largest, np.intp), np.empty((7, largest))

    cdef double minimise(
        self, Py_ssize_t j, const double* x, double* gradient, double* target
    ) noexcept nogil:
        self.block, self.first, self.size = j, self.hessians.offsets[j], self.hessians.size(j)
        memcpy(target, x, self.size * sizeof(double))
        if _dot(x, x, self.size) == 0 and _is_held_at_zero(self, gradient):
            return 0
        self.matrix = self.hessians.matrix(j)
        if self.penalty._l1[self.first] > 0:
            return _search_faces(self, target, gradient)
        return _solve_face(self, x, gradient, target)


# Blocks are often so short that a call to a vector kernel would cost more than its entries.
cdef inline double _dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    cdef double even = 0, odd = a[count - 1] * b[count - 1] if count & 1 else 0
    for k in range(count // 2):
        even += a[2 * k] * b[2 * k]
        odd += a[2 * k + 1] * b[2 * k + 1]
    return even + odd


cdef inline void _axpy(double factor, const double* a, double* b, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        b[k] += factor * a[k]


cdef inline bint _is_held_at_zero(BlockSolver solver, const double* gradient) noexcept nogil:
    cdef Py_ssize_t j = solver.block
    return solver.penalty.excess(j, gradient, 1) <= solver.penalty._norm_factors[j]


cdef double _search_faces(BlockSolver solver, double* point, double* gradient) noexcept nogil:
    """Let proximal steps bring values in, and solve on their face as far as the first kink."""
    cdef Py_ssize_t _, k, size = solver.size
    cdef double* end = &solver.scratch[5, 0]
    cdef double* at_zero = &solver.scratch[6, 0]
    cdef double gain = 0
    cdef bint is_solved = False
    for k in range(size):
        at_zero[k], end[k] = gradient[k] - _dot(solver.matrix + k * size, point, size), 0
    if _is_held_at_zero(solver, at_zero):
        return _go(solver, point, gradient, end)
    for _ in range(min(MAX_FACES, 2 + MAX_FACE_WORK // (size * size * size))):
        if _has_entrant(solver, point, gradient):
            gain += _take_proximal_steps(solver, point, gradient)
        elif is_solved:
            break
        _solve_face(solver, point, gradient, end)
        is_solved = not _stop_at_kink(point, end, size)
        gain += _go(solver, point, gradient, end)
    return gain


cdef bint _has_entrant(
    BlockSolver solver, const double* point, const double* gradient
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(solver.size):
        if point[k] == 0 and fabs(gradient[k]) > solver.penalty._l1[solver.first]:
            return True
    return False


cdef double _take_proximal_steps(
    BlockSolver solver, double* point, double* gradient
) noexcept nogil:
    cdef Py_ssize_t _
    cdef double* end = &solver.scratch[5, 0]
    cdef double gain = 0
    cdef double bound = sqrt(_dot(solver.matrix, solver.matrix, solver.size * solver.size))
    for _ in range(MAX_PROXIMAL_STEPS):
        solver.penalty.prox_step(solver.block, point, gradient, bound, end)
        gain += _go(solver, point, gradient, end)
    return gain


cdef bint _stop_at_kink(const double* point, double* end, Py_ssize_t size) noexcept nogil:
    """Bring `end` back to where a value first changes sign, and return whether any does."""
    cdef Py_ssize_t k, first = -1
    cdef double share = 1
    for k in range(size):
        if point[k] * end[k] < 0 and point[k] / (point[k] - end[k]) <= share:
            first, share = k, point[k] / (point[k] - end[k])
    if first >= 0:
        for k in range(size):
            end[k] = 0 if k == first else point[k] + share * (end[k] - point[k])
    return first >= 0


cdef double _go(
    BlockSolver solver, double* point, double* gradient, const double* end
) noexcept nogil:
    """Move the point and its gradient, and return the move's squared length under the Hessian."""
    cdef Py_ssize_t k, size = solver.size
    cdef double* move = &solver.scratch[0, 0]
    cdef double rise, gain = 0
    for k in range(size):
        move[k], point[k] = end[k] - point[k], end[k]
    for k in range(size):
        rise = _dot(solver.matrix + k * size, move, size)
        gradient[k] += rise
        gain += move[k] * (rise + solver.penalty._l2[solver.first] * move[k])
    return max(gain, 0)


cdef void _decompose_face(BlockSolver solver, const double* point) noexcept nogil:
    """Find the values that are free to move, and their Hessian's eigenvectors if they are new."""
    cdef Py_ssize_t i, k, count = 0, first = solver.first, size = solver.size
    cdef double* vectors = &solver.vectors[solver.hessians.places[solver.block]]
    cdef bint is_free, is_new = False, is_kinked = solver.penalty._l1[first] > 0
    for k in range(size):
        is_free = solver.matrix[k * (size + 1)] > 0 and (point[k] != 0 or not is_kinked)
        is_new |= is_free != solver.on_face[first + k]
        solver.on_face[first + k], solver.free[count] = is_free, k
        count += is_free
    solver.n_free = count
    if is_new and count:
        for k in range(count):
            for i in range(count):
                vectors[k * count + i] = solver.matrix[solver.free[k] * size + solver.free[i]]
        solver.hessians.decompose(b"V", vectors, count, &solver.values[first])


cdef double _solve_face(
    BlockSolver solver, const double* point, const double* gradient, double* end
) noexcept nogil:
    """Write the minimiser on the point's face, with no regard to kinks, and return the gain."""
    _decompose_face(solver, point)
    cdef Py_ssize_t k, count = solver.n_free
    cdef const double* values = &solver.values[solver.first]
    cdef const double* vectors = &solver.vectors[solver.hessians.places[solver.block]]
    cdef double* x = &solver.scratch[0, 0]
    cdef double* slope = &solver.scratch[1, 0]
    # x, the slope and the pull on a block at zero, in the eigenbasis
    cdef double* turned = &solver.scratch[2, 0]
    cdef double* turned_slope = &solver.scratch[3, 0]
    cdef double* pull = &solver.scratch[4, 0]
    cdef double l2 = solver.penalty._l2[solver.first]
    cdef double move, gain = 0, factor = solver.penalty._norm_factors[solver.block], length = 1
    for k in range(count):
        x[k] = point[solver.free[k]]
        slope[k] = gradient[solver.free[k]] + copysign(solver.penalty._l1[solver.first], x[k])
    for k in range(count):
        turned[k] = _dot(vectors + k * count, x, count)
        turned_slope[k] = _dot(vectors + k * count, slope, count)
        pull[k] = values[k] * turned[k] - turned_slope[k]
    if factor > 0:
        length = _best_length(pull, values, count, l2, factor, sqrt(_dot(x, x, count)))
    memset(end, 0, solver.size * sizeof(double))
    for k in range(count):
        move = -turned[k]
        if length > 0:
            move = -(turned_slope[k] + (l2 + factor / length) * turned[k])
            move /= values[k] + l2 + factor / length
            _axpy(move, vectors + k * count, x, count)
        gain += (values[k] + l2) * move * move
    for k in range(count if length > 0 else 0):
        end[solver.free[k]] = x[k]
    return gain


cdef double _best_length(
    const double* pull, const double* values, Py_ssize_t size, double ridge, double factor,
    double length,
) noexcept nogil:
    """Return the h at which pull / ((values + ridge) h + factor) has length 1, or else 0.

    The inverse of that length is concave in h, so from its second iterate on Newton's method rises
    to the root.
    """
    cdef Py_ssize_t _, k
    cdef double inverse, term, squares, slope, rise
    if sqrt(_dot(pull, pull, size)) <= factor:
        return 0
    for _ in range(MAX_NEWTON_STEPS):
        squares = slope = 0
        for k in range(size):
            inverse = 1 / ((values[k] + ridge) * length + factor)
            term = (pull[k] * inverse) ** 2
            squares += term
            slope += term * inverse * (values[k] + ridge)
        rise = (sqrt(squares) - 1) * (squares / slope) if slope > 0 else 0
        length = max(length + rise, 0)
        if not fabs(rise) > 1e-9 * length:
            break
    return length
