// Philox4x32-10 (Salmon, Moraes, Dror and Shaw), the generator behind every random number in teq.
#pragma once
#include <stdint.h>

// Turns a counter into four random words.
static inline __attribute__((always_inline)) void philox(uint32_t word[4], uint64_t key) {
    uint32_t key_low = (uint32_t)key, key_high = (uint32_t)(key >> 32);
#pragma GCC unroll 10
    for (int round = 0; round < 10; round++) {
        const uint64_t first = UINT64_C(0xD2511F53) * word[0], second = UINT64_C(0xCD9E8D57) * word[2];
        word[0] = (uint32_t)(second >> 32) ^ word[1] ^ key_low;
        word[1] = (uint32_t)second;
        word[2] = (uint32_t)(first >> 32) ^ word[3] ^ key_high;
        word[3] = (uint32_t)first;
        key_low += 0x9E3779B9;
        key_high += 0xBB67AE85;
    }
}
