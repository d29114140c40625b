# Vector kernels. Below, `a` is the line as a dense vector, and V a C-ordered matrix with a row
# for each entry of `a` and `width` columns. All sums are taken in float64.

from libc.stdint cimport int16_t, int32_t, int64_t


cdef extern from "simd.h" nogil:
    void simd_prefetch(const void* address) noexcept

    ctypedef struct Line:
        const void* values
        const int32_t* indices  # NULL if the line is dense
        Py_ssize_t count

    # Consecutive lines, the rows of a matrix A.
    ctypedef struct Block:
        const void* values
        const int32_t* indices  # NULL if the lines are dense
        const int64_t* starts
        const int64_t* ends
        Py_ssize_t length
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
        # total = weights @ (a - pivot) and squares = weights @ (a - pivot)**2, on stored entries
        void (*moments)(
            const Line* a, const double* weights, double pivot, double* total, double* squares
        ) noexcept nogil
        # out = the stored entries
        void (*unpack)(const Line* a, double* out) noexcept nogil

        # In the rest, sparse lines take the pivots to be zero.
        # out = A @ v, but for the lines whose entry in `mask` is zero. `mask` may be NULL.
        void (*dots)(
            const Block* A, const double* mask, const double* v, double* out
        ) noexcept nogil
        # out = (A - pivots)**2 @ v
        void (*square_dots)(
            const Block* A, const double* pivots, const double* v, double* out
        ) noexcept nogil
        # v += factors @ A
        void (*axpys)(const Block* A, const double* factors, double* v) noexcept nogil
        # Adds weights @ (A - pivots) and weights @ (A - pivots)**2 to the two rows of `moments`,
        # or to its two columns if A is sparse.
        void (*add_moments)(
            const Block* A, const double* weights, const double* pivots, double* moments
        ) noexcept nogil
        # For dense lines: out = A @ V.T and V += factors.T @ A, where V has `width` rows.
        void (*wide_dots)(
            const Block* A, const double* V, Py_ssize_t width, double* out
        ) noexcept nogil
        void (*wide_axpys)(
            const Block* A, const double* factors, Py_ssize_t width, double* V
        ) noexcept nogil

    # On rows of 16-bit integers, whose length is a multiple of 8. Sums are taken in float32.
    ctypedef struct QuantizedKernels:
        # Sets scratch[:count] = (row - shift) * scales, rounds scratch[:length] / step into `out`,
        # and returns the step. `squares` gets the sum of the squares of scratch[:length].
        double (*round_row)(
            const double* row, const double* shift, const double* scales, Py_ssize_t count,
            Py_ssize_t length, float* scratch, int16_t* out, double* squares,
        ) noexcept nogil
        # out = A @ V.T and V += factors.T @ A, where A has four rows and V has `width`. Four
        # more rows follow A's, to be brought into the cache: two by each kernel.
        void (*dots)(
            const int16_t** A, Py_ssize_t length, const float* V, Py_ssize_t width, float* out
        ) noexcept nogil
        void (*axpys)(
            const int16_t** A, Py_ssize_t length, const float* factors, Py_ssize_t width, float* V
        ) noexcept nogil


cdef const LineKernels* line_kernels(Py_ssize_t itemsize) noexcept nogil
cdef const QuantizedKernels* quantized_kernels() noexcept nogil

# Plain float64 vectors.
cdef double dot(const double* a, const double* b, Py_ssize_t count) noexcept nogil
cdef void axpy(double factor, const double* a, double* b, Py_ssize_t count) noexcept nogil

# In place, for x <= 0 and for 0 <= x <= 1.
cdef void exp_nonpositive(double* x, Py_ssize_t count) noexcept nogil
cdef void log1p_unit(double* x, Py_ssize_t count) noexcept nogil

# Adds panel.T @ panel to at least the upper triangle of `total`. `size` is a multiple of 8.
cdef void add_gram(
    const double* panel, Py_ssize_t depth, Py_ssize_t size, double* total
) noexcept nogil
