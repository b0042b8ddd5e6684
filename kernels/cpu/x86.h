// The operations of base/lanes.h for which AVX2 or AVX-512 has an instruction.
#pragma once
#include <immintrin.h>

#if VECTOR_BYTES == 64
#define X86(name) _mm512_##name
#define l_any(x) (_mm512_test_epi64_mask((__m512i)(x), (__m512i)(x)) != 0)
#else
#define X86(name) _mm256_##name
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

#if !defined(STEP_IS_DOUBLE) && VECTOR_BYTES == 64
#define i_max(x, y) ((ivec)_mm512_max_epi32((__m512i)(x), (__m512i)(y)))
#define s_narrow(x) _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps((x)[0])), _mm512_cvtpd_ps((x)[1]), 1)
#define d_widen(x, part) _mm512_cvtps_pd((part) ? _mm512_extractf32x8_ps(x, 1) : _mm512_castps512_ps256(x))
#define i_labels(label) ((ivec)_mm512_cvtepu16_epi32(_mm256_load_si256((const __m256i *)(label))))
#elif !defined(STEP_IS_DOUBLE)
#define i_max(x, y) ((ivec)_mm256_max_epi32((__m256i)(x), (__m256i)(y)))
#define s_narrow(x) _mm256_set_m128(_mm256_cvtpd_ps((x)[1]), _mm256_cvtpd_ps((x)[0]))
#define d_widen(x, part) _mm256_cvtps_pd((part) ? _mm256_extractf128_ps(x, 1) : _mm256_castps256_ps128(x))
#define i_labels(label) ((ivec)_mm256_cvtepu16_epi32(_mm_load_si128((const __m128i *)(label))))
#elif VECTOR_BYTES == 64
#define i_labels(label) ((ivec)_mm512_cvtepu16_epi64(_mm_load_si128((const __m128i *)(label))))
#else
#define i_labels(label) ((ivec)_mm256_cvtepu16_epi64(_mm_loadl_epi64((const __m128i *)(label))))
#endif

#define s_lookup permuted_lookup

// A few permutes beat a load for each lane.
INLINE svec permuted_lookup(const Step *table, int size, const uint16_t *label) {
    enum { LANES = VECTOR_BYTES / sizeof(Step), MOST_PERMUTED = LANES == 4 ? 0 : LANES * LANES * 3 / 4 };
    svec value = {0};
    if (size > MOST_PERMUTED) {
        UNROLL
        for (int l = 0; l < LANES; l++) value[l] = table[label[l]];
        return value;
    }
    const svec *part = (const svec *)table;
    const ivec index = i_labels(label);
#if VECTOR_BYTES == 64
    value = OF_STEPS(permutex2var)(part[0], (__m512i)index, part[1]);
    for (int first = 2 * LANES; first < size; first += 2 * LANES) {
        part += 2;
        value = OF_STEPS(mask_blend)(OF_BITS(cmpge, _mask)((__m512i)index, OF_BITS(set1, )(first)), value,
                                     OF_STEPS(permutex2var)(part[0], (__m512i)index, part[1]));
    }
#else
    value = (svec)_mm256_permutevar8x32_ps((__m256)*part, (__m256i)index);
    for (int first = LANES; first < size; first += LANES)
        value = (svec)_mm256_blendv_ps(_mm256_permutevar8x32_ps((__m256) * ++part, (__m256i)index), (__m256)value,
                                       (__m256)(index - first));
#endif
    return value;
}

#if VECTOR_BYTES == 64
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
