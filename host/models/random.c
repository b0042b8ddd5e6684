// Box-Muller on Philox blocks, as cuRAND's curand_normal2_double does it. The logarithm and the sine are
// series in plain arithmetic, so that the loops vectorise and every machine gets the same bits.
#include "models/random.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#include "models/blocks.h"
#include "models/clones.h"

#define INLINE static inline __attribute__((always_inline))

// Each step of a series is taken for all blocks before the next, or a core would wait for one long chain after another.
#define EACH_BLOCK(k) for (size_t k = 0; k < BLOCKS_AT_ONCE; k++)

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

// For n below 2^52.
INLINE double exactly(uint64_t n) { return from_bits(bits_of(0x1p52) | n) - 0x1p52; }

// n / 2^53, moved to the middle of its interval.
INLINE double uniform(uint64_t n) { return (exactly(n >> 32) * 0x1p32 + exactly(n & UINT32_MAX)) * 0x1p-53 + 0x1p-54; }

// sqrt(-2 ln x). ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)), where x = m 2^e and m is within a factor sqrt(2) of 1.
INLINE void find_radii(const uint64_t *number, double *radius) {
    double power[BLOCKS_AT_ONCE], s[BLOCKS_AT_ONCE], sum[BLOCKS_AT_ONCE];
    EACH_BLOCK(k) {
        const uint64_t x = bits_of(uniform(number[k])), exponent = (x + (bits_of(1) - bits_of(M_SQRT1_2))) >> 52;
        const double mantissa = from_bits(x - ((exponent - 1023) << 52));
        power[k] = exactly(exponent) - 1023;
        s[k] = (mantissa - 1) / (mantissa + 1);
        sum[k] = 2.0 / 21;
    }
#pragma GCC unroll 10
    for (int order = 19; order > 0; order -= 2) EACH_BLOCK(k) sum[k] = sum[k] * (s[k] * s[k]) + 2.0 / order;
    EACH_BLOCK(k) radius[k] = sqrt(-2 * (power[k] * M_LN2 + s[k] * sum[k]));
}

// The Taylor series of cos x, from order 0, or of sin(x) / x, from order 1, for |x| <= pi / 4.
INLINE void taylor(const double *x, int first_order, double *sum) {
    double coefficient = 1.0 / 20922789888000.0 / (first_order ? 17 : 1); // 1 / (16 + first_order)!
    EACH_BLOCK(k) sum[k] = coefficient;
#pragma GCC unroll 8
    for (int order = 16 + first_order; order > 1; order -= 2) {
        coefficient *= order * (order - 1);
        EACH_BLOCK(k) sum[k] = coefficient - sum[k] * (x[k] * x[k]);
    }
}

FOR_EVERY_ISA static void box_muller(const Blocks *blocks, double *restrict normal) {
    double radius[BLOCKS_AT_ONCE], nearest[BLOCKS_AT_ONCE], angle[BLOCKS_AT_ONCE], series[2][BLOCKS_AT_ONCE];
    find_radii(blocks->first, radius);
    EACH_BLOCK(k) {
        const double quarters = 4 * uniform(blocks->second[k]);
        nearest[k] = quarters + 0x1p52;
        angle[k] = (quarters - (nearest[k] - 0x1p52)) * M_PI_2;
    }
    taylor(angle, 0, series[0]);
    taylor(angle, 1, series[1]);
    EACH_BLOCK(k) {
        const uint64_t sine = bits_of(radius[k] * angle[k] * series[1][k]), cosine = bits_of(radius[k] * series[0][k]);
        const uint64_t turns = bits_of(nearest[k]), swap = (sine ^ cosine) & -(turns & 1);
        normal[2 * k] = from_bits(sine ^ swap ^ (turns & 2) << 62);
        normal[2 * k + 1] = from_bits(cosine ^ swap ^ ((turns + 1) & 2) << 62);
    }
}

static void draw_blocks_of(const Stream *stream, size_t first, Blocks *blocks) {
    const uint32_t counter[] = {(uint32_t)first, stream_name(stream->size, stream->purpose), (uint32_t)stream->sample,
                                (uint32_t)(stream->sample >> 32)};
    draw_blocks(counter, stream->seed, blocks);
}

int draw_below(const Stream *stream, int limit) {
    Blocks blocks;
    draw_blocks_of(stream, 0, &blocks);
    return (int)(blocks.first[0] * (uint64_t)limit >> 53);
}

void draw_normals(const Stream *stream, size_t first, size_t count, double *normal) {
    enum { AT_ONCE = 2 * BLOCKS_AT_ONCE };
    for (size_t done = 0; done < count; done += AT_ONCE) {
        Blocks blocks;
        draw_blocks_of(stream, (first + done) / 2, &blocks);
        double rest[AT_ONCE];
        const bool is_whole = done + AT_ONCE <= count;
        box_muller(&blocks, is_whole ? normal + done : rest);
        if (!is_whole) memcpy(normal + done, rest, (count - done) * sizeof *rest);
    }
}
