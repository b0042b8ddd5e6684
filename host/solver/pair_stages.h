// The stages that work on pairs of spin states, and what the ladder's other stages share with them.
#pragma once
#include "solver/settings.h"

#define DOUBLE_SPAN 600.0
enum { MOST_RED_BLACK_LEVELS = 8, SMALLEST_LEAN_TILE = 256 };

static inline int least(int64_t x, int64_t y) { return (int)(x < y ? x : y); }
static inline int log2_of(size_t power) { return __builtin_ctzll(power); }

static inline bool has_numbered_states(const Stage *stage) {
    return stage->space.states <= (size_t)1 << (MOST_NUMBERED_SPINS - 1);
}

// Room for `factor` times the expected number of basins.
int basin_nodes(const Stage *stage, double factor);

bool lean_serves(const Stage *stage);
bool red_black_serves(const Stage *stage);
// `overtime` is set only for a resident stage that puts samples off.
void plan_stage_on_pairs(Stage *added, Stage *overtime, const Stage *stage, const Settings *settings,
                         const Structure *structure, const Traits *traits);
