/* Compiles simd_set.h once for each instruction set, and picks one at run time. */
#include "simd.h"

#include <string.h>

#if defined(__GNUC__)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE inline
#define restrict __restrict
#endif

/* Vectors of 32 bytes, which the compiler splits where registers are shorter. */
#if defined(__GNUC__)
typedef double doubles __attribute__((vector_size(32), aligned(8), may_alias));
typedef float floats __attribute__((vector_size(32), aligned(4), may_alias));
#define N_DOUBLES 4
#define N_FLOATS 8
#define LOAD_DOUBLES(p) ((doubles){(p)[0], (p)[1], (p)[2], (p)[3]})
#define GATHER_DOUBLES(v, p) ((doubles){v[(p)[0]], v[(p)[1]], v[(p)[2]], v[(p)[3]]})
#define WIDEN_SHORTS(p) ((floats){(p)[0], (p)[1], (p)[2], (p)[3], (p)[4], (p)[5], (p)[6], (p)[7]})
#define SUM_DOUBLES(v) ((v[0] + v[2]) + (v[1] + v[3]))
#define SUM_FLOATS(v) (((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])))
#else
typedef double doubles;
typedef float floats;
#define N_DOUBLES 1
#define N_FLOATS 1
#define LOAD_DOUBLES LOAD_ONE
#define GATHER_DOUBLES(v, p) v[*(p)]
#define WIDEN_SHORTS(p) ((float)*(p))
#define SUM_DOUBLES(v) (v)
#define SUM_FLOATS(v) (v)
#endif
#define LOAD_ONE(p) ((double)*(p))
#define DOUBLES_AT(p) (*(doubles *)(p))
#define FLOATS_AT(p) (*(floats *)(p))

/* Runs TILE over `width` columns. A tile of four rows and three columns fills the sixteen
 * vector registers. */
#define IN_TILES(TILE)                          \
    ptrdiff_t k = 0;                            \
    for (; k + 3 <= width; k += 3) TILE(3);     \
    if (k + 2 == width) TILE(2);                \
    if (k + 1 == width) TILE(1);

#define PASTE(a, b) a##_##b
#define JOIN(a, b) PASTE(a, b)
#define QUOTE(a) #a
#define STRING(a) QUOTE(a)

#define SET baseline
#define TARGET
#define LOAD_SHORTS WIDEN_SHORTS
#include "simd_set.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_X86_SETS
#include <immintrin.h>
#undef LOAD_SHORTS
#define LOAD_SHORTS(p) \
    ((floats)_mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)(p)))))

#define SET avx2
#define TARGET __attribute__((target("avx2,fma")))
#include "simd_set.h"

#define SET avx512
#define TARGET __attribute__((target("avx512f,avx512vl,avx512dq,fma")))
#include "simd_set.h"
#endif

const Kernels *simd_select(const char *limit) {
#ifdef HAS_X86_SETS
    __builtin_cpu_init();
    int avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    int avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
                 __builtin_cpu_supports("avx512dq");
    if (avx2 && strcmp(limit, "baseline") != 0)
        return avx512 && strcmp(limit, "avx2") != 0 ? &kernels_avx512 : &kernels_avx2;
#endif
    (void)limit;
    return &kernels_baseline;
}
