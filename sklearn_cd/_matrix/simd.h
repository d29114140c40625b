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

/* kernels.pxd says what each of these computes. */
typedef struct {
    double (*dot)(const Line *, const double *);
    double (*square_dot)(const Line *, const double *);
    double (*square_sum)(const Line *);
    void (*axpy)(const Line *, double, double *);
    void (*weighted_axpy)(const Line *, double, const double *, double *);
    void (*wide_dot)(const Line *, const double *, ptrdiff_t, double *);
    void (*wide_square_dot)(const Line *, const double *, ptrdiff_t, double *);
    void (*wide_axpy)(const Line *, const double *, ptrdiff_t, double *);
    void (*add_moments)(const Line *, double, const double *, double *, double *);
    void (*moments)(const Line *, const double *, double, double *, double *);
    void (*unpack)(const Line *, double *);
} LineKernels;

typedef struct {
    const char *name;
    const LineKernels *float32, *float64;
    void (*exp)(double *, ptrdiff_t);
    void (*log1p)(double *, ptrdiff_t);
} Kernels;

/* The widest kernels that this processor runs, but none wider than the set named `limit`. */
const Kernels *simd_select(const char *limit);

#endif
