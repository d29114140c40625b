# Vector kernels. Below, `a` is the line as a dense vector, and V a C-ordered matrix with a row
# for each entry of `a` and `width` columns. All sums are taken in float64.

from libc.stdint cimport int32_t


cdef extern from "simd.h" nogil:
    void simd_prefetch(const void* address) noexcept

    ctypedef struct Line:
        const void* values
        const int32_t* indices  # NULL if the line is dense
        Py_ssize_t count

    ctypedef struct LineKernels:
        # a @ v, a**2 @ v and a @ a
        double (*dot)(const Line* a, const double* v) noexcept nogil
        double (*square_dot)(const Line* a, const double* v) noexcept nogil
        double (*square_sum)(const Line* a) noexcept nogil
        # v += factor * a and v += factor * weights * a
        void (*axpy)(const Line* a, double factor, double* v) noexcept nogil
        void (*weighted_axpy)(
            const Line* a, double factor, const double* weights, double* v
        ) noexcept nogil
        # out = a @ V, out = a**2 @ V and V += outer(a, factors)
        void (*wide_dot)(
            const Line* a, const double* V, Py_ssize_t width, double* out
        ) noexcept nogil
        void (*wide_square_dot)(
            const Line* a, const double* V, Py_ssize_t width, double* out
        ) noexcept nogil
        void (*wide_axpy)(
            const Line* a, const double* factors, Py_ssize_t width, double* V
        ) noexcept nogil
        # sums += weight * (a - pivots) and squares += weight * (a - pivots)**2. A sparse line
        # takes the pivots to be zero.
        void (*add_moments)(
            const Line* a, double weight, const double* pivots, double* sums, double* squares
        ) noexcept nogil
        # total = weights @ (a - pivot) and squares = weights @ (a - pivot)**2, on stored entries
        void (*moments)(
            const Line* a, const double* weights, double pivot, double* total, double* squares
        ) noexcept nogil
        # out = the stored entries
        void (*unpack)(const Line* a, double* out) noexcept nogil


cdef const LineKernels* line_kernels(Py_ssize_t itemsize) noexcept nogil

# Plain float64 vectors.
cdef double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil
cdef void axpy(double factor, const double* a, double* b, Py_ssize_t count) noexcept nogil

# In place, for x <= 0 and for 0 <= x <= 1.
cdef void exp_nonpositive(double* x, Py_ssize_t count) noexcept nogil
cdef void log1p_unit(double* x, Py_ssize_t count) noexcept nogil
