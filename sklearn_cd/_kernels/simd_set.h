/* The kernels of one instruction set. Expects SET (its name) and TARGET (its attribute). */

#define VALUE float
#include "simd_line.h"
#define VALUE double
#include "simd_line.h"
#include "simd_rounded.h"

/* exp(x) for x <= 0, as 2^k exp(r) with |r| <= log(2) / 2. Gives 0 below the normal range. */
static TARGET void JOIN(exp, SET)(double *restrict x, ptrdiff_t count) {
    const double round_off = 6755399441055744.0; /* adding 1.5 * 2^52 rounds to an integer */
    for (ptrdiff_t i = 0; i < count; i++) {
        double shifted = x[i] * 1.4426950408889634 + round_off, k = shifted - round_off;
        double r = x[i] - k * 6.93147180369123816490e-01 - k * 1.90821492927058770002e-10;
        double r2 = r * r, r4 = r2 * r2;
        /* The Taylor series to r^13, grouped so that the products do not wait on each other. */
        double low = (1. / 2 + r * (1. / 6)) + r2 * (1. / 24 + r * (1. / 120));
        double middle = (1. / 720 + r * (1. / 5040)) + r2 * (1. / 40320 + r * (1. / 362880));
        double high = (1. / 3628800 + r * (1. / 39916800)) +
                      r2 * (1. / 479001600 + r * (1. / 6227020800));
        double series = 1 + (r + r2 * (low + r4 * (middle + r4 * high))), power;
        uint64_t bits;
        memcpy(&bits, &shifted, sizeof bits);
        bits = (bits + 1023) << 52;
        memcpy(&power, &bits, sizeof bits);
        x[i] = x[i] < -708 ? 0 : series * power;
    }
}

/* log(1 + x) for 0 <= x <= 1, from the series of 2 atanh(s). Halving 1 + x keeps |s| < 0.172. */
static TARGET void JOIN(log1p, SET)(double *restrict x, ptrdiff_t count) {
    for (ptrdiff_t i = 0; i < count; i++) {
        double halved = x[i] > 0.41421356 ? 1 : 0;
        double s = (x[i] - halved) / (x[i] + 2 + halved), t = s * s, t2 = t * t, t4 = t2 * t2;
        double low = (1. / 3 + t * (1. / 5)) + t2 * (1. / 7 + t * (1. / 9));
        double middle = (1. / 11 + t * (1. / 13)) + t2 * (1. / 15 + t * (1. / 17));
        double tail = t * (low + t4 * (middle + t4 * (1. / 19 + t * (1. / 21))));
        x[i] = halved * 0.6931471805599453 + 2 * (s + s * tail);
    }
}

/* BLAS spends most of its time on a narrow panel in copying it. */
static TARGET void JOIN(add_gram, SET)(const double *restrict panel, ptrdiff_t depth,
                                       ptrdiff_t size, double *restrict total) {
    for (ptrdiff_t i = 0; i < size; i += 4)
        for (ptrdiff_t j = i - i % 8; j < size; j += 2 * N_DOUBLES) {
            doubles sums[4][2] = {{{0}}};
            for (const double *row = panel; row < panel + depth * size; row += size)
                for (int r = 0; r < 4; r++) {
                    sums[r][0] += row[i + r] * DOUBLES_AT(row + j);
                    sums[r][1] += row[i + r] * DOUBLES_AT(row + j + N_DOUBLES);
                }
            for (int r = 0; r < 4; r++) {
                DOUBLES_AT(total + (i + r) * size + j) += sums[r][0];
                DOUBLES_AT(total + (i + r) * size + j + N_DOUBLES) += sums[r][1];
            }
        }
}

static const Kernels JOIN(kernels, SET) = {
    STRING(SET),
    &JOIN(JOIN(table, float), SET),
    &JOIN(JOIN(table, double), SET),
    &JOIN(rounded, SET),
    JOIN(exp, SET),
    JOIN(log1p, SET),
    JOIN(add_gram, SET),
};

#undef SET
#undef TARGET
