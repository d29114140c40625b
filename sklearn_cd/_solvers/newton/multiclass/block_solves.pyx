"""Solves with a block for each class, in single precision."""

from libc.math cimport fabs
from libc.stdint cimport int16_t
from libc.string cimport memset
from cpython.mem cimport PyMem_Calloc, PyMem_Free
from scipy.linalg.cython_blas cimport stpsv

from sklearn_cd._kernels.vectors cimport QuantizedKernels, quantized_kernels
from sklearn_cd._matrix.quantized cimport QuantizedDesign
from sklearn_cd._runtime.thread_pool cimport Job

import numpy as np

cdef const QuantizedKernels* kernels = quantized_kernels()


cdef struct Block:
    int size
    float* factor
    const double* scales
    const Py_ssize_t* rows  # NULL for a full block
    const double* roots


cdef class BlockSolver(Job):
    """Applies the inverses of `blocks.Block`s. `design` holds the rows of those of low rank."""

    cdef Block* blocks
    cdef object owners
    cdef QuantizedDesign design
    cdef const double[::1] units
    cdef double[:, ::1] vectors
    cdef float[:, :, ::1] work

    def __init__(self, blocks, units, QuantizedDesign design=None):
        cdef const float[::1] factor
        cdef const double[::1] values
        cdef const Py_ssize_t[::1] rows
        cdef Py_ssize_t k
        self.owners, self.units, self.design = blocks, units, design
        self.blocks = <Block*> PyMem_Calloc(len(blocks), sizeof(Block))
        if self.blocks == NULL:
            raise MemoryError
        for k, block in enumerate(blocks):
            factor, values = block.factor, block.scales
            self.blocks[k].scales = &values[0]
            if len(factor):
                self.blocks[k].factor, self.blocks[k].size = <float*> &factor[0], len(values)
            if len(factor) and block.rows is not None:
                rows, values = block.rows, block.roots
                self.blocks[k].rows, self.blocks[k].roots = &rows[0], &values[0]
                self.blocks[k].size = len(rows)
        self.cut(len(blocks), sum([4.0 * (len(each.factor) + len(units)) for each in blocks]))
        self.work = np.zeros((self.n_parts, 3, len(units) + 32), np.float32)

    def __dealloc__(self):
        PyMem_Free(self.blocks)

    def __call__(self, rhs):
        self.vectors = vectors = np.array(rhs.T, order="C")
        self.execute()
        return np.ascontiguousarray(vectors.T)

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(start, stop):
            self._solve(part, &self.blocks[k], &self.vectors[k, 0])

    cdef void _solve(self, Py_ssize_t part, Block* block, double* vector) noexcept nogil:
        cdef Py_ssize_t j, length = self.units.shape[0]
        cdef float* single = &self.work[part, 0, 0]
        cdef float* correction = &self.work[part, 1, 0]
        cdef double largest = 1e-300
        for j in range(length):
            vector[j] *= self.units[j] * block.scales[j]
            largest = max(largest, fabs(vector[j]))
        if block.rows != NULL:
            for j in range(length):
                single[j] = <float> (vector[j] * block.scales[j] * (1 / largest))
            self._through_rows(block, single, &self.work[part, 2, 0], correction)
            for j in range(length):
                vector[j] -= largest * block.scales[j] * correction[j]
        elif block.size:
            for j in range(length):
                single[j] = <float> (vector[j] * (1 / largest))
            _solve_packed(block, single)
            for j in range(length):
                vector[j] = largest * single[j]
        for j in range(length):
            vector[j] *= self.units[j] * block.scales[j]

    cdef void _through_rows(
        self, Block* block, const float* vector, float* pulls, float* out
    ) noexcept nogil:
        """out = P.T @ solve(P @ vector), where P is the block's rows times their roots."""
        cdef const int16_t* lines[8]
        cdef Py_ssize_t at, length = self.design.values.shape[1]
        for at in range(0, block.size, 4):
            self._point_at(block, at, lines)
            kernels.dots(lines, length, vector, 1, pulls + at)
        self._weigh(block, pulls)
        _solve_packed(block, pulls)
        self._weigh(block, pulls)
        memset(pulls + block.size, 0, 4 * sizeof(float))
        memset(out, 0, length * sizeof(float))
        for at in range(0, block.size, 4):
            self._point_at(block, at, lines)
            kernels.axpys(lines, length, pulls + at, 1, out)

    cdef inline void _point_at(
        self, Block* block, Py_ssize_t first, const int16_t** lines
    ) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(8):
            lines[at] = &self.design.values[block.rows[min(first + at, block.size - 1)], 0]

    cdef inline void _weigh(self, Block* block, float* pulls) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(block.size):
            pulls[at] *= <float> (block.roots[at] * self.design.steps[block.rows[at]])


cdef inline void _solve_packed(Block* block, float* vector) noexcept nogil:
    cdef int one = 1
    stpsv(b"L", b"N", b"N", &block.size, block.factor, vector, &one)
    stpsv(b"L", b"T", b"N", &block.size, block.factor, vector, &one)
