// The operations of base/lanes.h for which AVX2 or AVX-512 has an instruction.
#pragma once
#include <immintrin.h>

#if VECTOR_BYTES == 64
#define X86(name) _mm512_##name
typedef __m512i WholeRegister;
#define l_any(x) (_mm512_test_epi64_mask((__m512i)(x), (__m512i)(x)) != 0)
#else
#define X86(name) _mm256_##name
typedef __m256i WholeRegister;
#define l_any(x) (!_mm256_testz_si256((__m256i)(x), (__m256i)(x)))
#endif

// The forms of an instruction for steps, and for integers as wide.
#ifdef STEP_IS_DOUBLE
#define OF_STEPS(name) X86(name##_pd)
#define OF_BITS(name, suffix) X86(name##_epi64##suffix)
#else
#define OF_STEPS(name) X86(name##_ps)
#define OF_BITS(name, suffix) X86(name##_epi32##suffix)
#endif

#define s_min(x, y) ((svec)OF_STEPS(min)(x, y))
#define s_max(x, y) ((svec)OF_STEPS(max)(x, y))
#define s_sqrt(x) ((svec)OF_STEPS(sqrt)(x))
#define d_min(x, y) ((dvec)X86(min_pd)(x, y))
#define d_max(x, y) ((dvec)X86(max_pd)(x, y))
#define d_sqrt(x) ((dvec)X86(sqrt_pd)(x))
#define d_widen(x) ((dvec)X86(cvtps_pd)(x))
#define h_narrow(x) ((hvec)X86(cvtpd_ps)(x))

#if !defined(STEP_IS_DOUBLE) && VECTOR_BYTES == 64
#define i_max(x, y) ((ivec)_mm512_max_epi32((__m512i)(x), (__m512i)(y)))
#define i_labels(label) ((ivec)_mm512_cvtepu16_epi32(_mm256_load_si256((const __m256i *)(label))))
#elif !defined(STEP_IS_DOUBLE)
#define i_max(x, y) ((ivec)_mm256_max_epi32((__m256i)(x), (__m256i)(y)))
#define i_labels(label) ((ivec)_mm256_cvtepu16_epi32(_mm_load_si128((const __m128i *)(label))))
#elif VECTOR_BYTES == 64
#define i_labels(label) ((ivec)_mm512_cvtepu16_epi64(_mm_load_si128((const __m128i *)(label))))
#else
#define i_labels(label) ((ivec)_mm256_cvtepu16_epi64(_mm_loadl_epi64((const __m128i *)(label))))
#endif

// Numbers that are not negative compare as their bits do, which more of a core's units can do.
#ifndef STEP_IS_DOUBLE
#define s_lighter(x, y) ((svec)X86(min_epi32)((WholeRegister)(x), (WholeRegister)(y)))
#endif

#if !defined(STEP_IS_DOUBLE) && VECTOR_BYTES == 64
#define s_nearest_integer(x) _mm512_roundscale_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC)
#define s_times_power_of_two _mm512_scalef_ps
#endif

#define s_look_up look_up_by_permutes

// One permute reaches this many vectors of a table.
#if VECTOR_BYTES == 64
enum { PERMUTED_VECTORS = 2 };
INLINE svec permuted(const svec *part, ivec index) { return OF_STEPS(permutex2var)(part[0], (__m512i)index, part[1]); }
INLINE svec from_first_on(svec value, ivec index, int first, svec entry) {
    return OF_STEPS(mask_blend)(OF_BITS(cmpge, _mask)((__m512i)index, OF_BITS(set1, )(first)), value, entry);
}
#else
enum { PERMUTED_VECTORS = 1 };
INLINE svec permuted(const svec *part, ivec index) {
    return (svec)_mm256_permutevar8x32_ps((__m256)*part, (__m256i)index);
}
INLINE svec from_first_on(svec value, ivec index, int first, svec entry) {
    return (svec)_mm256_blendv_ps((__m256)entry, (__m256)value, (__m256)(index - first));
}
#endif

// A few permutes beat a load for each lane.
INLINE void look_up_by_permutes(svec *value, int count, const Step *table, int size, const uint16_t *label,
                                int stride) {
    enum { LANES = VECTOR_BYTES / sizeof(Step), MOST_PERMUTED = LANES == 4 ? 0 : LANES * LANES * 3 / 4 };
    if (__builtin_expect(size > MOST_PERMUTED, 0)) {
        UNROLL
        for (int k = 0; k < count; k++) {
            svec entries = {0};
            UNROLL
            for (int l = 0; l < LANES; l++) entries[l] = table[label[k * stride * LANES + l]];
            value[k] = entries;
        }
        return;
    }
    UNROLL
    for (int k = 0; k < count; k++) value[k] = permuted((const svec *)table, i_labels(label + k * stride * LANES));
    ROLL_ON_A_CPU
    for (int first = PERMUTED_VECTORS * LANES; first < size; first += PERMUTED_VECTORS * LANES) {
        UNROLL
        for (int k = 0; k < count; k++) {
            const ivec index = i_labels(label + k * stride * LANES);
            value[k] = from_first_on(value[k], index, first, permuted((const svec *)(table + first), index));
        }
    }
}

#if VECTOR_BYTES == 64
#define s_select_by_bits(bits, yes, no) OF_STEPS(mask_blend)(bits, no, yes)
#define d_select_by_bits(bits, yes, no) _mm512_mask_blend_pd(bits, no, yes)
#define s_add_where(sum, key, wanted, x)                                                                               \
    OF_STEPS(mask_add)(sum, OF_BITS(cmpeq, _mask)((__m512i)(key), OF_BITS(set1, )(wanted)), sum, x)
#endif

#if VECTOR_BYTES == 64
#define store_where store_compressed
INLINE int store_compressed(ivec mask, ivec key, svec value, StepBits *keys, Step *values) {
    unsigned bits = OF_BITS(test, _mask)((__m512i)mask, (__m512i)mask);
    _mm512_storeu_si512(keys, OF_BITS(maskz_compress, )(bits, (__m512i)key));
    OF_STEPS(storeu)(values, OF_STEPS(maskz_compress)(bits, value));
    __asm__("" : "+r"(bits)); // or GCC 12 may spill 16 bits of the mask and reload 32
    return __builtin_popcount(bits & ((1U << VECTOR_BYTES / sizeof(Step)) - 1));
}
#elif !defined(STEP_IS_DOUBLE)
#define store_where store_by_halves
INLINE int store_by_halves(ivec mask, ivec key, svec value, StepBits *keys, Step *values) {
    static const int32_t SET_BITS[16][4] = {{0}, {0},    {1},    {0, 1},    {2},    {0, 2},    {1, 2},    {0, 1, 2},
                                            {3}, {0, 3}, {1, 3}, {0, 1, 3}, {2, 3}, {0, 2, 3}, {1, 2, 3}, {0, 1, 2, 3}};
    const unsigned bits = (unsigned)_mm256_movemask_ps((__m256)mask);
    const __m256i order =
        _mm256_loadu2_m128i((const __m128i *)SET_BITS[bits / 16], (const __m128i *)SET_BITS[bits % 16]);
    const int lower = __builtin_popcount(bits % 16);
    const __m256 packed_keys = _mm256_permutevar_ps((__m256)key, order), packed = _mm256_permutevar_ps(value, order);
    _mm256_storeu_ps((float *)keys, packed_keys);
    _mm_storeu_ps((float *)keys + lower, _mm256_extractf128_ps(packed_keys, 1));
    _mm256_storeu_ps(values, packed);
    _mm_storeu_ps(values + lower, _mm256_extractf128_ps(packed, 1));
    return __builtin_popcount(bits);
}
#endif
