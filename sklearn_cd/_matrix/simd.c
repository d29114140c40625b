/* Compiles simd_set.h once for each instruction set, and picks one at run time. */
#include "simd.h"

#include <string.h>

#if defined(__GNUC__)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#else
#define ALWAYS_INLINE inline
#define restrict __restrict
#endif

#define PASTE(a, b) a##_##b
#define JOIN(a, b) PASTE(a, b)
#define QUOTE(a) #a
#define STRING(a) QUOTE(a)

#define SET baseline
#define TARGET
#include "simd_set.h"

#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_X86_SETS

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
