/* Kernels on rows that are rounded to 16-bit integers, with sums in single precision.
 * Expects SET, TARGET and LOAD_SHORTS. Lengths are multiples of N_FLOATS.
 */

static TARGET double JOIN(round_row, SET)(const double *restrict row, const double *restrict shift,
                                          const double *restrict scales, ptrdiff_t count,
                                          ptrdiff_t length, float *restrict scratch,
                                          int16_t *restrict out, double *squares) {
    for (ptrdiff_t j = 0; j < count; j++) scratch[j] = (float)((row[j] - shift[j]) * scales[j]);
    floats sums = {0};
    for (ptrdiff_t j = 0; j < length; j += N_FLOATS) {
        simd_prefetch(row + count + j);
        sums += FLOATS_AT(scratch + j) * FLOATS_AT(scratch + j);
    }
    /* The bits of magnitudes are ordered as the magnitudes are, and integers vectorise. */
    int32_t highest = 0, bits;
    for (ptrdiff_t j = 0; j < length; j++) {
        memcpy(&bits, scratch + j, sizeof bits);
        bits &= INT32_MAX;
        highest = bits > highest ? bits : highest;
    }
    float peak;
    memcpy(&peak, &highest, sizeof peak);
    const float factor = peak > 1e-30f ? 32766 / peak : 0;
    for (ptrdiff_t j = 0; j < length; j++)
        out[j] = (int16_t)((int32_t)(scratch[j] * factor + 32768.5f) - 32768);
    *squares = SUM_FLOATS(sums);
    return factor > 0 ? 1.0 / factor : 0;
}

static ALWAYS_INLINE TARGET void JOIN(dot_tile, SET)(const int16_t *const *rows, ptrdiff_t length,
                                                     const float *V, ptrdiff_t width, float *out,
                                                     const int size) {
    floats sums[4][3] = {{{0}}};
    for (ptrdiff_t j = 0; j < length; j += N_FLOATS) {
        simd_prefetch(rows[4] + j), simd_prefetch(rows[5] + j);
        for (int i = 0; i < 4; i++) {
            const floats a = LOAD_SHORTS(rows[i] + j);
            for (int k = 0; k < size; k++) sums[i][k] += a * FLOATS_AT(V + k * length + j);
        }
    }
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < size; k++) out[i * width + k] = SUM_FLOATS(sums[i][k]);
}

static ALWAYS_INLINE TARGET void JOIN(axpy_tile, SET)(const int16_t *const *rows, ptrdiff_t length,
                                                      const float *factors, ptrdiff_t width,
                                                      float *V, const int size) {
    const int16_t *own[6] = {rows[0], rows[1], rows[2], rows[3], rows[6], rows[7]};
    float f[4][3];
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < size; k++) f[i][k] = factors[i * width + k];
    for (ptrdiff_t j = 0; j < length; j += N_FLOATS) {
        floats sums[3];
        simd_prefetch(own[4] + j), simd_prefetch(own[5] + j);
        for (int k = 0; k < size; k++) sums[k] = FLOATS_AT(V + k * length + j);
        for (int i = 0; i < 4; i++) {
            const floats a = LOAD_SHORTS(own[i] + j);
            for (int k = 0; k < size; k++) sums[k] += a * f[i][k];
        }
        for (int k = 0; k < size; k++) FLOATS_AT(V + k * length + j) = sums[k];
    }
}

static TARGET void JOIN(rounded_dots, SET)(const int16_t *const *rows, ptrdiff_t length,
                                           const float *V, ptrdiff_t width, float *out) {
#define TILE(SIZE) JOIN(dot_tile, SET)(rows, length, V + k * length, width, out + k, SIZE)
    IN_TILES(TILE)
#undef TILE
}

static TARGET void JOIN(rounded_axpys, SET)(const int16_t *const *rows, ptrdiff_t length,
                                            const float *factors, ptrdiff_t width, float *V) {
#define TILE(SIZE) JOIN(axpy_tile, SET)(rows, length, factors + k, width, V + k * length, SIZE)
    IN_TILES(TILE)
#undef TILE
}

static const QuantizedKernels JOIN(rounded, SET) = {
    JOIN(round_row, SET),
    JOIN(rounded_dots, SET),
    JOIN(rounded_axpys, SET),
};
