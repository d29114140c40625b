/* The kernels on a Block of lines, for one value type. Expects VALUE, SET and TARGET.
 *
 * Dense lines go four at a time, which keeps more reads of memory in flight than one line does.
 * Sparse lines are often so short that a call for each would cost more than its entries.
 */

/* Runs the statements on each four dense lines a0 to a3, numbered at[0] to at[3], whose entry in
 * MASK is not zero. The last four are made up with repeats, and n_real says how many are not. */
#define FOR_EACH_FOUR(MASK, ...)                                                         \
    const ptrdiff_t length = block->length;                                              \
    const double *kept = MASK;                                                           \
    for (ptrdiff_t next = 0, at[4]; next < block->count;) {                              \
        int n_real = 0;                                                                  \
        for (; n_real < 4 && next < block->count; next++) {                              \
            at[n_real] = next;                                                           \
            n_real += !kept || kept[next] != 0;                                          \
        }                                                                                \
        if (!n_real) break;                                                              \
        for (int k = n_real; k < 4; k++) at[k] = at[0];                                  \
        const VALUE *values = block->values;                                             \
        const VALUE *a0 = values + at[0] * length, *a1 = values + at[1] * length;        \
        const VALUE *a2 = values + at[2] * length, *a3 = values + at[3] * length;        \
        __VA_ARGS__                                                                      \
    }

#define FOUR_FROM(ARRAY)                                                       \
    const double f0 = ARRAY[at[0]], f1 = n_real > 1 ? ARRAY[at[1]] : 0;        \
    const double f2 = n_real > 2 ? ARRAY[at[2]] : 0, f3 = n_real > 3 ? ARRAY[at[3]] : 0;

/* Sets out[at[k]] to the sum over j of TERM(ak), in which LOAD reads one value or a vector. */
#define FOUR_SUMS(TERM)                                                         \
    doubles s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0};                             \
    ptrdiff_t j = 0;                                                            \
    for (; j + N_DOUBLES <= length; j += N_DOUBLES) {                           \
        s0 += TERM(a0, LOAD_DOUBLES), s1 += TERM(a1, LOAD_DOUBLES);             \
        s2 += TERM(a2, LOAD_DOUBLES), s3 += TERM(a3, LOAD_DOUBLES);             \
    }                                                                           \
    double t0 = SUM_DOUBLES(s0), t1 = SUM_DOUBLES(s1);                          \
    double t2 = SUM_DOUBLES(s2), t3 = SUM_DOUBLES(s3);                          \
    for (; j < length; j++) {                                                   \
        t0 += TERM(a0, LOAD_ONE), t1 += TERM(a1, LOAD_ONE);                     \
        t2 += TERM(a2, LOAD_ONE), t3 += TERM(a3, LOAD_ONE);                     \
    }                                                                           \
    out[at[3]] = t3, out[at[2]] = t2, out[at[1]] = t1, out[at[0]] = t0;

static ALWAYS_INLINE Line NAME(sparse_line)(const Block *block, ptrdiff_t k) {
    const int64_t start = block->starts[k];
    Line line = {(const VALUE *)block->values + start, block->indices + start,
                 block->ends[k] - start};
    return line;
}

static TARGET void NAME(dots)(const Block *block, const double *mask, const double *restrict v,
                              double *restrict out) {
    if (block->indices) {
        for (ptrdiff_t k = 0; k < block->count; k++) {
            if (mask && mask[k] == 0) continue;
            const Line line = NAME(sparse_line)(block, k);
            out[k] = NAME(sparse_dot)(&line, v);
        }
        return;
    }
#define TERM(A, LOAD) LOAD(A + j) * LOAD(v + j)
    FOR_EACH_FOUR(mask, FOUR_SUMS(TERM))
#undef TERM
}

static TARGET void NAME(square_dots)(const Block *block, const double *restrict pivots,
                                     const double *restrict v, double *restrict out) {
    if (block->indices) {
        for (ptrdiff_t k = 0; k < block->count; k++) {
            const Line line = NAME(sparse_line)(block, k);
            out[k] = NAME(square_dot)(&line, v);
        }
        return;
    }
#define TERM(A, LOAD) \
    (LOAD(A + j) - LOAD(pivots + j)) * (LOAD(A + j) - LOAD(pivots + j)) * LOAD(v + j)
    FOR_EACH_FOUR(NULL, FOUR_SUMS(TERM))
#undef TERM
}

static TARGET void NAME(axpys)(const Block *block, const double *factors, double *restrict v) {
    if (block->indices) {
        for (ptrdiff_t k = 0; k < block->count; k++) {
            const Line line = NAME(sparse_line)(block, k);
            if (factors[k] != 0) NAME(sparse_axpy)(&line, factors[k], v);
        }
        return;
    }
    FOR_EACH_FOUR(factors, FOUR_FROM(factors)
        for (ptrdiff_t j = 0; j < length; j++)
            v[j] += (f0 * a0[j] + f1 * a1[j]) + (f2 * a2[j] + f3 * a3[j]);
    )
}

static TARGET void NAME(add_moments)(const Block *block, const double *weights,
                                     const double *restrict pivots, double *restrict moments) {
    if (block->indices) {
        for (ptrdiff_t k = 0; k < block->count; k++) {
            const Line line = NAME(sparse_line)(block, k);
            const VALUE *values = line.values;
            for (ptrdiff_t i = 0; weights[k] != 0 && i < line.count; i++) {
                double *pair = moments + 2 * (ptrdiff_t)line.indices[i];
                const double a = values[i], weighted = weights[k] * a;
                pair[0] += weighted, pair[1] += weighted * a;
            }
        }
        return;
    }
    FOR_EACH_FOUR(weights, FOUR_FROM(weights)
        for (ptrdiff_t j = 0; j < length; j++) {
            const double b0 = a0[j] - pivots[j], b1 = a1[j] - pivots[j];
            const double b2 = a2[j] - pivots[j], b3 = a3[j] - pivots[j];
            const double c0 = f0 * b0, c1 = f1 * b1, c2 = f2 * b2, c3 = f3 * b3;
            moments[j] += (c0 + c1) + (c2 + c3);
            moments[length + j] += (c0 * b0 + c1 * b1) + (c2 * b2 + c3 * b3);
        }
    )
}

static ALWAYS_INLINE TARGET void NAME(dot_tile)(const VALUE *const *a, ptrdiff_t length,
                                                const double *V, double *const *out,
                                                ptrdiff_t first, const int size) {
    doubles sums[4][3] = {{{0}}};
    ptrdiff_t j = 0;
    for (; j + N_DOUBLES <= length; j += N_DOUBLES)
        for (int i = 0; i < 4; i++) {
            const doubles entries = LOAD_DOUBLES(a[i] + j);
            for (int k = 0; k < size; k++) sums[i][k] += entries * DOUBLES_AT(V + k * length + j);
        }
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < size; k++) out[i][first + k] = SUM_DOUBLES(sums[i][k]);
    for (; j < length; j++)
        for (int i = 0; i < 4 && (i == 0 || out[i] != out[0]); i++)
            for (int k = 0; k < size; k++) out[i][first + k] += a[i][j] * V[k * length + j];
}

static ALWAYS_INLINE TARGET void NAME(axpy_tile)(const VALUE *const *a, ptrdiff_t length,
                                                 const double *factors, ptrdiff_t width,
                                                 int n_real, double *V, const int size) {
    double f[4][3];
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < size; k++) f[i][k] = i < n_real ? factors[i * width + k] : 0;
    ptrdiff_t j = 0;
    for (; j + N_DOUBLES <= length; j += N_DOUBLES) {
        doubles sums[3];
        for (int k = 0; k < size; k++) sums[k] = DOUBLES_AT(V + k * length + j);
        for (int i = 0; i < 4; i++) {
            const doubles entries = LOAD_DOUBLES(a[i] + j);
            for (int k = 0; k < size; k++) sums[k] += entries * f[i][k];
        }
        for (int k = 0; k < size; k++) DOUBLES_AT(V + k * length + j) = sums[k];
    }
    for (; j < length; j++)
        for (int i = 0; i < 4; i++)
            for (int k = 0; k < size; k++) V[k * length + j] += a[i][j] * f[i][k];
}

static TARGET void NAME(wide_dots)(const Block *block, const double *V, ptrdiff_t width,
                                   double *out) {
#define TILE(SIZE) NAME(dot_tile)(a, length, V + k * length, rows, k, SIZE)
    FOR_EACH_FOUR(NULL,
        const VALUE *a[4] = {a0, a1, a2, a3};
        double *rows[4];
        for (int i = 0; i < 4; i++) rows[i] = out + at[i] * width;
        IN_TILES(TILE)
    )
#undef TILE
}

static TARGET void NAME(wide_axpys)(const Block *block, const double *factors, ptrdiff_t width,
                                    double *V) {
#define TILE(SIZE) \
    NAME(axpy_tile)(a, length, factors + at[0] * width + k, width, n_real, V + k * length, SIZE)
    FOR_EACH_FOUR(NULL,
        const VALUE *a[4] = {a0, a1, a2, a3};
        IN_TILES(TILE)
    )
#undef TILE
}
