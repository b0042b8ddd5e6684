// Counts the plateaus that have no exit, as states are joined to them and exits are found.
#pragma once
#include <stdbool.h>
#include <stdint.h>

// A forest, with one more node for all that drains away.
typedef struct {
    uint32_t *parent, drain;
    uint64_t closed;
} Plateaus;

// Each state starts as a plateau of its own. False if out of memory.
bool begin_plateaus(Plateaus *plateaus, uint32_t states);
void join_plateaus(Plateaus *plateaus, uint32_t x, uint32_t y);
// A move leads down from this state, at once or across more of its plateau.
static inline void drain_plateau(Plateaus *plateaus, uint32_t x) { join_plateaus(plateaus, x, plateaus->drain); }
// Returns how many have no exit.
uint64_t end_plateaus(Plateaus *plateaus);
