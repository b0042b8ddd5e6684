// Runs of Philox blocks.
#pragma once
#include <stdint.h>

enum { BLOCKS_AT_ONCE = 16 };

// Each block gives two numbers of 53 bits, as cuRAND joins its words.
typedef struct {
    uint64_t first[BLOCKS_AT_ONCE], second[BLOCKS_AT_ONCE];
} Blocks;

// From `counter` on, in steps of its first word.
void draw_blocks(const uint32_t counter[4], uint64_t key, Blocks *blocks);
void draw_blocks_one_by_one(const uint32_t counter[4], uint64_t key, Blocks *blocks);
