// The CPU's vector types, and the operations for which an instruction beats the lane-by-lane form.
#pragma once
#include <stdbool.h>
#include <stdint.h>

#include "base/inline.h"

#define UNROLL _Pragma("GCC unroll 32")
#define KEEP_ROLLED

typedef float fvec __attribute__((vector_size(VECTOR_BYTES)));
typedef double dvec __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t ivec __attribute__((vector_size(VECTOR_BYTES)));
typedef int64_t lvec __attribute__((vector_size(VECTOR_BYTES)));

#if VECTOR_BYTES == 64
#include <immintrin.h>
#define X86(name) _mm512_##name
#define i_max(x, y) ((ivec)_mm512_max_epi32((__m512i)(x), (__m512i)(y)))
#define f_narrow(x) _mm512_insertf32x8(_mm512_castps256_ps512(_mm512_cvtpd_ps((x)[0])), _mm512_cvtpd_ps((x)[1]), 1)
#define d_widen(x, half) _mm512_cvtps_pd(_mm512_extractf32x8_ps(x, half))
#define i_labels(label) ((ivec)_mm512_cvtepu16_epi32(_mm256_load_si256((const __m256i *)(label))))
#define l_any(x) (_mm512_test_epi64_mask((__m512i)(x), (__m512i)(x)) != 0)
#define f_add_where(sum, key, wanted, x)                                                                               \
    _mm512_mask_add_ps(sum, _mm512_cmpeq_epi32_mask((__m512i)(key), _mm512_set1_epi32(wanted)), sum, x)
#define f_lookup permuted_lookup

// The table is a few registers wide, so permutes beat a gather.
INLINE fvec permuted_lookup(const float *table, int size, ivec index) {
    const fvec *part = (const fvec *)table;
    fvec value = _mm512_permutex2var_ps(part[0], (__m512i)index, part[1]);
    for (int first = 32; first < size; first += 32) {
        const __mmask16 here = _mm512_cmpge_epi32_mask((__m512i)index, _mm512_set1_epi32(first));
        part += 2;
        value = _mm512_mask_blend_ps(here, value, _mm512_permutex2var_ps(part[0], (__m512i)index, part[1]));
    }
    return value;
}
#elif VECTOR_BYTES == 32
#include <immintrin.h>
#define X86(name) _mm256_##name
#define i_max(x, y) ((ivec)_mm256_max_epi32((__m256i)(x), (__m256i)(y)))
#define f_narrow(x) _mm256_set_m128(_mm256_cvtpd_ps((x)[1]), _mm256_cvtpd_ps((x)[0]))
#define d_widen(x, half) _mm256_cvtps_pd(_mm256_extractf128_ps(x, half))
#define i_labels(label) ((ivec)_mm256_cvtepu16_epi32(_mm_load_si128((const __m128i *)(label))))
#define l_any(x) (!_mm256_testz_si256((__m256i)(x), (__m256i)(x)))
#define f_lookup permuted_lookup

// A few permutes beat a load for each lane.
INLINE fvec permuted_lookup(const float *table, int size, ivec index) {
    enum { LANES = 8, MOST_PERMUTED = 6 * LANES };
    if (size > MOST_PERMUTED)
        return (fvec){table[index[0]], table[index[1]], table[index[2]], table[index[3]],
                      table[index[4]], table[index[5]], table[index[6]], table[index[7]]};
    const fvec *part = (const fvec *)table;
    fvec value = _mm256_permutevar8x32_ps(*part, (__m256i)index);
    for (int first = LANES; first < size; first += LANES)
        value = _mm256_blendv_ps(_mm256_permutevar8x32_ps(*++part, (__m256i)index), value, (fvec)(index - first));
    return value;
}
#endif

#ifdef X86
#define f_min(x, y) ((fvec)X86(min_ps)(x, y))
#define f_max(x, y) ((fvec)X86(max_ps)(x, y))
#define d_min(x, y) ((dvec)X86(min_pd)(x, y))
#define d_max(x, y) ((dvec)X86(max_pd)(x, y))
#define f_sqrt(x) ((fvec)X86(sqrt_ps)(x))
#define d_sqrt(x) ((dvec)X86(sqrt_pd)(x))
#endif

#ifndef __clang__
#define i_turn(x, turn) __builtin_shuffle(x, i_lane() ^ (turn))
#define d_turn(x, turn) __builtin_shuffle(x, l_lane() ^ (turn))
#endif

#include "base/lanes.h"

// Lane l of the vector whose index is in lane l of `row`.
INLINE dvec d_gather(const double *rows, dvec row) { RETURN_LANES(dvec, rows[(int64_t)row[l] * D_LANES + l]); }
