"""Solves with a Cholesky factor for many right-hand sides, which threads share out."""

from scipy.linalg.cython_blas cimport dtrsm, dtrsv, strsm, strsv

from sklearn_cd._runtime.thread_pool cimport Job

import numpy as np

from sklearn_cd._runtime.costs import BLAS_SPEED


def substitute(factor, rows, bint forward=True, bint backward=True):
    """Return inverse(L @ L.T) times each row, in the precision of the column-major lower L.

    `forward` alone applies inverse(L), and `backward` alone its transpose.
    """
    cdef _Substitution job = _Substitution()
    if factor.dtype not in (np.float32, np.float64) or not factor.flags.f_contiguous:
        raise ValueError("The factor must be a column-major array of floats.")
    result = np.array(rows, factor.dtype, order="C")
    if result.ndim != 2 or factor.shape != (result.shape[1], result.shape[1]):
        raise ValueError(f"Rows of shape {result.shape} do not fit a factor of {factor.shape}.")
    if result.size:
        job.factor, job.rows = _address(factor), _address(result)
        job.size, job.itemsize = len(factor), factor.itemsize
        job.forward, job.backward = forward, backward
        job.cut(len(result), float(len(result)) * factor.size / BLAS_SPEED)
        job.execute()
    return result


cdef char* _address(array) except NULL:
    return <char*> <size_t> array.__array_interface__["data"][0]


cdef class _Substitution(Job):
    cdef char* factor
    cdef char* rows
    cdef int size
    cdef Py_ssize_t itemsize
    cdef bint forward, backward

    cdef void run(self, Py_ssize_t part, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        cdef char* rows = self.rows + start * self.size * self.itemsize
        if self.forward:
            self.apply(b"N", rows, stop - start)
        if self.backward:
            self.apply(b"T", rows, stop - start)

    cdef void apply(self, char transposed, char* rows, int count) noexcept nogil:
        cdef int size = self.size, step = 1
        cdef float single_one = 1
        cdef double one = 1
        if count == 1 and self.itemsize == 4:
            strsv(b"L", &transposed, b"N", &size, <float*> self.factor, &size, <float*> rows, &step)
        elif count == 1:
            dtrsv(
                b"L", &transposed, b"N", &size, <double*> self.factor, &size, <double*> rows, &step
            )
        elif self.itemsize == 4:
            strsm(
                b"L", b"L", &transposed, b"N", &size, &count, &single_one, <float*> self.factor,
                &size, <float*> rows, &size,
            )
        else:
            dtrsm(
                b"L", b"L", &transposed, b"N", &size, &count, &one, <double*> self.factor, &size,
                <double*> rows, &size,
            )
