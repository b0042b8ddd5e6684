// The operations on vectors that a trajectory's step is made of.
#pragma once
#include "base/philox.h"
#include "cpu/vectors.h"

enum { TRAJECTORY_LANES = S_LANES };
typedef svec Floats;
typedef ivec Bits, Truths;

#define lane_numbers i_lane
#define where s_select
#define bits_where i_select
#define turned s_turn

INLINE Floats all_floats(float x) { return (Floats){0} + x; }
INLINE Bits all_bits(int x) { return (Bits){0} + x; }
INLINE Floats load_floats(const float *x) { return *(const Floats *)x; }
INLINE float first_float(Floats x) { return x[0]; }
INLINE Bits bits_of_lanes(uint64_t bits, int depth) {
    RETURN_LANES(Bits, (int)(bits >> l * depth) & ((1 << depth) - 1));
}
INLINE Floats clamped(Floats x, float low, float high) { return s_min(s_max(x, all_floats(low)), all_floats(high)); }

INLINE Floats negated_where(Bits bits, int bit, Floats x) {
    typedef uint32_t Words __attribute__((vector_size(VECTOR_BYTES)));
    return s_from_bits(s_bits(x) ^ ((Bits)((Words)bits << (31 - bit)) & INT32_MIN));
}

// That of the last lane where it is true, which it is in the first.
INLINE int last_bits(Truths truth, Bits x) {
#if VECTOR_BYTES == 64
    const unsigned lanes = _mm512_movepi32_mask((__m512i)truth);
#elif VECTOR_BYTES == 32
    const unsigned lanes = (unsigned)_mm256_movemask_ps((__m256)truth);
#else
    unsigned lanes = 0;
    EACH_LANE(l, TRAJECTORY_LANES) lanes |= truth[l] & 1 << l;
#endif
    return x[31 - __builtin_clz(lanes | 1)];
}

// To 3e-6, for |x| < 126.
INLINE Floats exp2_of(Floats x) {
    const float round_to_integer = 0x1.8p23f;
    const Floats rounded = x + round_to_integer, y = (x - (rounded - round_to_integer)) * (float)M_LN2;
    const Floats fraction = 1 + y * (1 + y * (1 / 2.0f + y * (1 / 6.0f + y * (1 / 24.0f + y * (1 / 120.0f)))));
    return s_from_bits(s_bits(fraction) + (s_bits(rounded) - s_bits(all_floats(round_to_integer))) * (1 << 23));
}

INLINE void draw_words(uint32_t word[4], uint64_t key, uint64_t sequence, uint32_t block) {
    word[0] = block, word[1] = 0, word[2] = (uint32_t)sequence, word[3] = (uint32_t)(sequence >> 32);
    philox(word, key);
}
