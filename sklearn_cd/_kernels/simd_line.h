/* The kernels on a Line for one value type. Expects VALUE, SET and TARGET.
 *
 * Sums are kept in independent lanes, so that the compiler may vectorise them without being
 * allowed to reorder floating-point arithmetic.
 */

#define NAME(kernel) JOIN(JOIN(kernel, VALUE), SET)

#define OPEN(line)                                   \
    const VALUE *restrict values = line->values;     \
    const int32_t *restrict indices = line->indices; \
    const ptrdiff_t count = line->count;

/* Returns the sum of TERM over the entries, where `a` is an entry and `at` its position. */
#define SUM_IN_LANES(LANES, POSITION, TERM)                 \
    {                                                       \
        double lanes[LANES] = {0}, total = 0;               \
        ptrdiff_t start = 0;                                \
        for (; start + LANES <= count; start += LANES)      \
            for (int lane = 0; lane < LANES; lane++) {      \
                ptrdiff_t i = start + lane, at = POSITION;  \
                double a = values[i];                       \
                (void)at, lanes[lane] += TERM;              \
            }                                               \
        for (ptrdiff_t i = start; i < count; i++) {         \
            ptrdiff_t at = POSITION;                        \
            double a = values[i];                           \
            (void)at, total += TERM;                        \
        }                                                   \
        for (int lane = 0; lane < LANES / 2; lane++)        \
            total += lanes[lane] + lanes[lane + LANES / 2]; \
        return total;                                       \
    }

#define RETURN_SUM(TERM)                           \
    OPEN(line)                                     \
    if (indices) SUM_IN_LANES(4, indices[i], TERM) \
    if (count < 64) SUM_IN_LANES(4, i, TERM)       \
    SUM_IN_LANES(16, i, TERM)

#define LOOP(POSITION, STATEMENT)           \
    for (ptrdiff_t i = 0; i < count; i++) { \
        ptrdiff_t at = POSITION;            \
        double a = values[i];               \
        STATEMENT;                          \
    }

/* Sets ARRAY[at] += TERM at the stored positions. They are distinct, so four may be read
 * before any is written, and the reads need not wait to learn where the writes go. */
#define SCATTER(ARRAY, TERM)                                               \
    {                                                                      \
        ptrdiff_t start = 0;                                               \
        for (; start + 4 <= count; start += 4) {                           \
            ptrdiff_t places[4];                                           \
            double updated[4];                                             \
            for (int lane = 0; lane < 4; lane++) {                         \
                ptrdiff_t at = places[lane] = indices[start + lane];       \
                double a = values[start + lane];                           \
                updated[lane] = ARRAY[at] + TERM;                          \
            }                                                              \
            for (int lane = 0; lane < 4; lane++) ARRAY[places[lane]] = updated[lane]; \
        }                                                                  \
        for (; start < count; start++) {                                   \
            ptrdiff_t at = indices[start];                                 \
            double a = values[start];                                      \
            ARRAY[at] += TERM;                                             \
        }                                                                  \
    }

#define ADD_TO(ARRAY, TERM)           \
    OPEN(line)                        \
    if (indices) SCATTER(ARRAY, TERM) \
    else LOOP(i, ARRAY[at] += TERM)

/* Runs KERNEL over `width` columns in slices whose size is known at compile time, so that a
 * slice stays in registers. */
#define SLICE(KERNEL, SIZE) \
    for (; first + SIZE <= width; first += SIZE) KERNEL(SIZE);
#define IN_SLICES(KERNEL)                                                  \
    ptrdiff_t first = 0;                                                   \
    SLICE(KERNEL, 20) SLICE(KERNEL, 16) SLICE(KERNEL, 12) SLICE(KERNEL, 10) \
    SLICE(KERNEL, 8) SLICE(KERNEL, 6) SLICE(KERNEL, 4) SLICE(KERNEL, 3) SLICE(KERNEL, 2) \
    SLICE(KERNEL, 1)

static ALWAYS_INLINE TARGET double NAME(sparse_dot)(const Line *line, const double *restrict v) {
    OPEN(line)
    doubles sums = {0};
    ptrdiff_t i = 0;
    for (; i + N_DOUBLES <= count; i += N_DOUBLES)
        sums += LOAD_DOUBLES(values + i) * GATHER_DOUBLES(v, indices + i);
    double total = SUM_DOUBLES(sums);
    for (; i < count; i++) total += values[i] * v[indices[i]];
    return total;
}

static ALWAYS_INLINE TARGET void NAME(sparse_axpy)(const Line *line, double factor,
                                                   double *restrict v) {
    OPEN(line)
    SCATTER(v, factor * a)
}

static TARGET double NAME(dot)(const Line *line, const double *restrict v) {
    if (line->indices) return NAME(sparse_dot)(line, v);
    RETURN_SUM(a * v[at])
}

static TARGET double NAME(square_dot)(const Line *line, const double *restrict v) {
    RETURN_SUM(a * a * v[at])
}

static TARGET double NAME(square_sum)(const Line *line) {
    OPEN(line)
    (void)indices;
    SUM_IN_LANES(8, i, a * a)
}

static TARGET void NAME(axpy)(const Line *line, double factor, double *restrict v) {
    ADD_TO(v, factor * a)
}

static TARGET void NAME(weighted_axpy)(const Line *line, double factor,
                                       const double *restrict weights, double *restrict v) {
    ADD_TO(v, factor * a * weights[at])
}

static ALWAYS_INLINE TARGET void NAME(dot_slice)(const Line *line, const double *restrict v,
                                                 ptrdiff_t width, double *restrict out,
                                                 const int size, const int squared) {
    OPEN(line)
    double sums[20] = {0};
    /* Rows of a large V are far apart, and a read waits on few of them at a time. */
    const ptrdiff_t ahead = indices && size >= 8 ? 24 : 0;
    for (ptrdiff_t i = -ahead; i < count; i++) {
        if (ahead && i + ahead < count)
            for (int k = 0; k < size + 4; k += 8) simd_prefetch(v + indices[i + ahead] * width + k);
        if (i < 0) continue;
        const double *row = v + (indices ? indices[i] : i) * width;
        double a = squared ? (double)values[i] * values[i] : values[i];
        for (int k = 0; k < size; k++) sums[k] += a * row[k];
    }
    for (int k = 0; k < size; k++) out[k] = sums[k];
}

static ALWAYS_INLINE TARGET void NAME(axpy_slice)(const Line *line, const double *restrict factors,
                                                  ptrdiff_t width, double *restrict v,
                                                  const int size) {
    OPEN(line)
    for (ptrdiff_t i = 0; i < count; i++) {
        double *row = v + (indices ? indices[i] : i) * width, a = values[i];
        for (int k = 0; k < size; k++) row[k] += a * factors[k];
    }
}

static TARGET void NAME(wide_dot)(const Line *line, const double *v, ptrdiff_t width, double *out) {
#define KERNEL(SIZE) NAME(dot_slice)(line, v + first, width, out + first, SIZE, 0)
    IN_SLICES(KERNEL)
#undef KERNEL
}

static TARGET void NAME(wide_square_dot)(const Line *line, const double *v, ptrdiff_t width,
                                         double *out) {
#define KERNEL(SIZE) NAME(dot_slice)(line, v + first, width, out + first, SIZE, 1)
    IN_SLICES(KERNEL)
#undef KERNEL
}

static TARGET void NAME(wide_axpy)(const Line *line, const double *factors, ptrdiff_t width,
                                   double *v) {
#define KERNEL(SIZE) NAME(axpy_slice)(line, factors + first, width, v + first, SIZE)
    IN_SLICES(KERNEL)
#undef KERNEL
}

static TARGET double NAME(first_moment)(const Line *line, const double *restrict v, double pivot) {
    RETURN_SUM((a - pivot) * v[at])
}

static TARGET double NAME(second_moment)(const Line *line, const double *restrict v, double pivot) {
    RETURN_SUM((a - pivot) * (a - pivot) * v[at])
}

static TARGET void NAME(moments)(const Line *line, const double *weights, double pivot,
                                 double *sum, double *squares) {
    if (line->indices) { /* one gather serves both */
        OPEN(line)
        doubles first = {0}, second = {0};
        ptrdiff_t i = 0;
        for (; i + N_DOUBLES <= count; i += N_DOUBLES) {
            const doubles a = LOAD_DOUBLES(values + i) - pivot;
            const doubles weighted = a * GATHER_DOUBLES(weights, indices + i);
            first += weighted, second += weighted * a;
        }
        *sum = SUM_DOUBLES(first), *squares = SUM_DOUBLES(second);
        for (; i < count; i++) {
            const double a = values[i] - pivot, weighted = a * weights[indices[i]];
            *sum += weighted, *squares += weighted * a;
        }
        return;
    }
    *sum = NAME(first_moment)(line, weights, pivot);
    *squares = NAME(second_moment)(line, weights, pivot);
}

static TARGET void NAME(unpack)(const Line *line, double *restrict out) {
    OPEN(line)
    (void)indices;
    LOOP(i, out[at] = a)
}

#include "simd_block.h"

static const LineKernels NAME(table) = {
    NAME(dot),         NAME(square_dot),      NAME(square_sum), NAME(axpy),    NAME(weighted_axpy),
    NAME(wide_dot),    NAME(wide_square_dot), NAME(wide_axpy),  NAME(moments), NAME(unpack),
    NAME(dots),        NAME(square_dots),     NAME(axpys),      NAME(add_moments),
    NAME(wide_dots),   NAME(wide_axpys),
};

#undef VALUE
