# SplitMix64: a generator that is one word of state, so that each rule can own one.

from libc.stdint cimport uint64_t


cdef inline uint64_t next_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = state[0]
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


# Uniform on [0, 1).
cdef inline double next_fraction(uint64_t* state) noexcept nogil:
    return <double> <long long> (next_bits(state) >> 11) * (1.0 / 9007199254740992.0)


# Uniform on 0, ..., count - 1.
cdef inline Py_ssize_t next_index(uint64_t* state, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t> (next_fraction(state) * count)


cdef inline void shuffle(uint64_t* state, Py_ssize_t* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, other
    for i in range(count - 1, 0, -1):
        other = next_index(state, i + 1)
        items[i], items[other] = items[other], items[i]
