// Philox4x32-10 (Salmon, Moraes, Dror and Shaw), the generator behind every random number in teq.
#pragma once
#include <stdint.h>

#define PHILOX_FIRST_FACTOR UINT64_C(0xD2511F53)
#define PHILOX_SECOND_FACTOR UINT64_C(0xCD9E8D57)
#define PHILOX_LOW_STEP 0x9E3779B9 // of the key, in each round
#define PHILOX_HIGH_STEP 0xBB67AE85
enum { PHILOX_ROUNDS = 10 };

// Turns a counter into four random words.
static inline __attribute__((always_inline)) void philox(uint32_t word[4], uint64_t key) {
    uint32_t key_low = (uint32_t)key, key_high = (uint32_t)(key >> 32);
#pragma GCC unroll 10
    for (int round = 0; round < PHILOX_ROUNDS; round++) {
        const uint64_t first = PHILOX_FIRST_FACTOR * word[0], second = PHILOX_SECOND_FACTOR * word[2];
        word[0] = (uint32_t)(second >> 32) ^ word[1] ^ key_low;
        word[1] = (uint32_t)second;
        word[2] = (uint32_t)(first >> 32) ^ word[3] ^ key_high;
        word[3] = (uint32_t)first;
        key_low += PHILOX_LOW_STEP;
        key_high += PHILOX_HIGH_STEP;
    }
}
