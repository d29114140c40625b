/* Vector kernels, compiled for several instruction sets and chosen at run time. */
#ifndef SKLEARN_CD_SIMD_H
#define SKLEARN_CD_SIMD_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__)
#define simd_prefetch(address) __builtin_prefetch(address)
#else
#define simd_prefetch(address) ((void)(address))
#endif

/* One row or column, of floats or of doubles. `indices` is NULL if it is dense. */
typedef struct {
    const void *values;
    const int32_t *indices;
    ptrdiff_t count;
} Line;

/* Consecutive lines. Sparse line k is values[starts[k]:ends[k]]; a dense one has `length`. */
typedef struct {
    const void *values;
    const int32_t *indices;
    const int64_t *starts, *ends;
    ptrdiff_t length, count;
} Block;

/* vectors.pxd says what each of these computes. */
typedef struct {
    double (*dot)(const Line *, const double *);
    double (*square_dot)(const Line *, const double *);
    double (*square_sum)(const Line *);
    void (*axpy)(const Line *, double, double *);
    void (*weighted_axpy)(const Line *, double, const double *, double *);
    void (*wide_dot)(const Line *, const double *, ptrdiff_t, double *);
    void (*wide_square_dot)(const Line *, const double *, ptrdiff_t, double *);
    void (*wide_axpy)(const Line *, const double *, ptrdiff_t, double *);
    void (*moments)(const Line *, const double *, double, double *, double *);
    void (*unpack)(const Line *, double *);
    void (*dots)(const Block *, const double *, const double *, double *);
    void (*square_dots)(const Block *, const double *, const double *, double *);
    void (*axpys)(const Block *, const double *, double *);
    void (*add_moments)(const Block *, const double *, const double *, double *);
    void (*wide_dots)(const Block *, const double *, ptrdiff_t, double *);
    void (*wide_axpys)(const Block *, const double *, ptrdiff_t, double *);
} LineKernels;

typedef struct {
    double (*round_row)(const double *, const double *, const double *, ptrdiff_t, ptrdiff_t,
                        float *, int16_t *, double *);
    void (*dots)(const int16_t *const *, ptrdiff_t, const float *, ptrdiff_t, float *);
    void (*axpys)(const int16_t *const *, ptrdiff_t, const float *, ptrdiff_t, float *);
} QuantizedKernels;

typedef struct {
    const char *name;
    const LineKernels *float32, *float64;
    const QuantizedKernels *rounded;
    void (*exp)(double *, ptrdiff_t);
    void (*log1p)(double *, ptrdiff_t);
    void (*add_gram)(const double *, ptrdiff_t, ptrdiff_t, double *);
} Kernels;

/* The widest kernels that this processor runs, but none wider than the set named `limit`. */
const Kernels *simd_select(const char *limit);

#endif
