// Box-Muller on Philox blocks, as cuRAND's curand_normal2_double does it. The logarithm and the sine are
// series in plain arithmetic, so that the loops vectorise and every machine gets the same bits.
#include "models/random.h"

#include <math.h>
#include <string.h>

#include "base/philox.h"
#include "models/clones.h"

#define INLINE static inline __attribute__((always_inline))

enum { BLOCKS_AT_ONCE = 16 };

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

// (low ^ high << 21) / 2^53, moved to the middle of its interval.
INLINE double uniform(uint32_t low, uint32_t high) {
    return (exactly(high >> 11) * 0x1p32 + exactly(low ^ high << 21)) * 0x1p-53 + 0x1p-54;
}

// ln x = e ln 2 + 2 atanh((m - 1) / (m + 1)), where x = m 2^e and m is within a factor sqrt(2) of 1.
INLINE double logarithm(double x) {
    const uint64_t exponent = (bits_of(x) + (bits_of(1) - bits_of(M_SQRT1_2))) >> 52;
    const double mantissa = from_bits(bits_of(x) - ((exponent - 1023) << 52));
    const double s = (mantissa - 1) / (mantissa + 1), square = s * s;
    double sum = 2.0 / 21;
#pragma GCC unroll 10
    for (int k = 19; k > 0; k -= 2) sum = sum * square + 2.0 / k;
    return (exactly(exponent) - 1023) * M_LN2 + s * sum;
}

// The Taylor series of cos x, from order 0, or of sin(x) / x, from order 1, for |x| <= pi / 4.
INLINE double taylor(double square, int order) {
    double coefficient = 1.0 / 20922789888000.0 / (order ? 17 : 1), sum = coefficient; // 1 / (16 + order)!
#pragma GCC unroll 8
    for (int k = 16 + order; k > 1; k -= 2) sum = (coefficient *= k * (k - 1)) - sum * square;
    return sum;
}

FOR_EVERY_ISA static void draw_blocks(const Stream *stream, uint32_t first, double *restrict normal) {
    uint32_t words[4][BLOCKS_AT_ONCE];
    const uint32_t name = stream_name(stream->size, stream->purpose);
    for (uint32_t k = 0; k < BLOCKS_AT_ONCE; k++) {
        uint32_t word[4] = {first + k, name, (uint32_t)stream->sample, (uint32_t)(stream->sample >> 32)};
        philox(word, stream->seed);
        words[0][k] = word[0], words[1][k] = word[1], words[2][k] = word[2], words[3][k] = word[3];
    }
    for (size_t k = 0; k < BLOCKS_AT_ONCE; k++) {
        const double radius = sqrt(-2 * logarithm(uniform(words[0][k], words[1][k])));
        const double quarters = 4 * uniform(words[2][k], words[3][k]), nearest = quarters + 0x1p52;
        const double angle = (quarters - (nearest - 0x1p52)) * M_PI_2, square = angle * angle;
        const uint64_t sine = bits_of(radius * angle * taylor(square, 1)), cosine = bits_of(radius * taylor(square, 0));
        const uint64_t turns = bits_of(nearest), swap = (sine ^ cosine) & -(turns & 1);
        normal[2 * k] = from_bits(sine ^ swap ^ (turns & 2) << 62);
        normal[2 * k + 1] = from_bits(cosine ^ swap ^ ((turns + 1) & 2) << 62);
    }
}

void draw_normals(const Stream *stream, size_t first, size_t count, double *normal) {
    enum { AT_ONCE = 2 * BLOCKS_AT_ONCE };
    size_t done = 0;
    for (; done + AT_ONCE <= count; done += AT_ONCE) draw_blocks(stream, (uint32_t)((first + done) / 2), normal + done);
    if (done == count) return;
    double rest[AT_ONCE];
    draw_blocks(stream, (uint32_t)((first + done) / 2), rest);
    memcpy(normal + done, rest, (count - done) * sizeof *rest);
}
