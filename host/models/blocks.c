// Computes runs of Philox blocks, in loops that vectorise.
#include "models/blocks.h"

#include <string.h>

#include "base/philox.h"

enum { JOIN_SHIFT = 21 };

void draw_blocks_one_by_one(const uint32_t counter[4], uint64_t key, Blocks *blocks) {
    for (uint32_t k = 0; k < BLOCKS_AT_ONCE; k++) {
        uint32_t word[4] = {counter[0] + k, counter[1], counter[2], counter[3]};
        philox(word, key);
        blocks->first[k] = word[0] ^ (uint64_t)word[1] << JOIN_SHIFT;
        blocks->second[k] = word[2] ^ (uint64_t)word[3] << JOIN_SHIFT;
    }
}

#ifdef __x86_64__
#include <immintrin.h>

// A word is the lower half of a lane, which is all that a product reads. Compilers would pack the words, and spend most
// of the time on shuffles.
typedef uint64_t Words __attribute__((vector_size(32)));
enum { LANES = 4, SIDE_BY_SIDE = 2 };
#define TIMES(words, factor) ((Words)_mm256_mul_epu32((__m256i)(words), _mm256_set1_epi64x(factor)))

__attribute__((target("avx2"))) static void draw_blocks_in_lanes(const uint32_t counter[4], uint64_t key,
                                                                 Blocks *blocks) {
    for (uint64_t from = 0; from < BLOCKS_AT_ONCE; from += (uint64_t)SIDE_BY_SIDE * LANES) {
        Words word[SIDE_BY_SIDE][4], key_low = (Words){0} + key, key_high = key_low >> 32;
        for (uint64_t v = 0; v < SIDE_BY_SIDE; v++) {
            for (int i = 0; i < 4; i++) word[v][i] = (Words){0} + counter[i];
            word[v][0] += from + v * LANES + (Words){0, 1, 2, 3};
        }
        for (int round = 0; round < PHILOX_ROUNDS; round++, key_low += PHILOX_LOW_STEP, key_high += PHILOX_HIGH_STEP)
            for (int v = 0; v < SIDE_BY_SIDE; v++) {
                const Words first = TIMES(word[v][0], PHILOX_FIRST_FACTOR);
                const Words second = TIMES(word[v][2], PHILOX_SECOND_FACTOR);
                word[v][0] = second >> 32 ^ word[v][1] ^ key_low, word[v][1] = second;
                word[v][2] = first >> 32 ^ word[v][3] ^ key_high, word[v][3] = first;
            }
        for (uint64_t v = 0; v < SIDE_BY_SIDE; v++) {
            const Words first = (word[v][0] & UINT32_MAX) ^ (word[v][1] & UINT32_MAX) << JOIN_SHIFT;
            const Words second = (word[v][2] & UINT32_MAX) ^ (word[v][3] & UINT32_MAX) << JOIN_SHIFT;
            memcpy(blocks->first + from + v * LANES, &first, sizeof first);
            memcpy(blocks->second + from + v * LANES, &second, sizeof second);
        }
    }
}
#endif

void draw_blocks(const uint32_t counter[4], uint64_t key, Blocks *blocks) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2")) {
        draw_blocks_in_lanes(counter, key, blocks);
        return;
    }
#endif
    draw_blocks_one_by_one(counter, key, blocks);
}
