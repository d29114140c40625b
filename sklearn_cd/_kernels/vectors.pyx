"""Picks the vector kernels for this processor, once, on import."""

import os

import numpy as np


cdef extern from "simd.h" nogil:
    ctypedef struct Kernels:
        const char* name
        const LineKernels* float32
        const LineKernels* float64
        const QuantizedKernels* rounded
        void (*exp)(double*, Py_ssize_t) noexcept nogil
        void (*log1p)(double*, Py_ssize_t) noexcept nogil
        void (*add_gram)(const double*, Py_ssize_t, Py_ssize_t, double*) noexcept nogil

    const Kernels* simd_select(const char* limit)


_limit = os.environ.get("SKLEARN_CD_SIMD", "avx512")
if _limit not in ("baseline", "avx2", "avx512"):
    raise ValueError(f"SKLEARN_CD_SIMD must be 'baseline', 'avx2' or 'avx512'; got {_limit!r}.")
cdef const Kernels* chosen = simd_select(_limit.encode())

INSTRUCTION_SET = chosen.name.decode()


cdef const LineKernels* line_kernels(Py_ssize_t itemsize) noexcept nogil:
    return chosen.float32 if itemsize == 4 else chosen.float64


cdef const QuantizedKernels* quantized_kernels() noexcept nogil:
    return chosen.rounded


cdef double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil:
    cdef Line line = Line(a, NULL, count)
    return chosen.float64.dot(&line, b)


cdef void axpy(double factor, const double* a, double* b, Py_ssize_t count) noexcept nogil:
    cdef Line line = Line(a, NULL, count)
    chosen.float64.axpy(&line, factor, b)


cdef void exp_nonpositive(double* x, Py_ssize_t count) noexcept nogil:
    chosen.exp(x, count)


cdef void log1p_unit(double* x, Py_ssize_t count) noexcept nogil:
    chosen.log1p(x, count)


cdef void add_gram(
    const double* panel, Py_ssize_t depth, Py_ssize_t size, double* total
) noexcept nogil:
    chosen.add_gram(panel, depth, size, total)


def inner(a, b):
    """Return the sum of a * b, without waking NumPy's BLAS threads beside SciPy's."""
    cdef const double[::1] left = np.ravel(a), right = np.ravel(b)
    if left.shape[0] != right.shape[0]:
        raise ValueError("inner needs arrays of one size.")
    return dot(&left[0], &right[0], left.shape[0]) if left.shape[0] else 0.0
