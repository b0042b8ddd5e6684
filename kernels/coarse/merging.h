// Where there are more basins than nodes, the shallow ones are merged into their neighbours, in rounds.
//
// A basin's exit is its strongest edge to another, and its depth is ln(weight of its minimum / that conductance). One
// whose exit leads to a lower minimum joins it. So no barrier within a merged basin is higher than the depth allowed.
#pragma once
#include "coarse/basins.h"

#define DEPTH_STEP 0.5     // from round to round, or an eighth of the depth
#define HARMLESS_DEPTH 7.0 // up to this, merging goes on until the solve on the nodes costs no more than a product
enum { MOVES_A_STATE = 16 };

// An exit in one word, so that the greatest is the strongest: the conductance's leading bits, then whether it leads
// to a lower minimum, and then the link to that.
#define LEADS_LOWER (UINT64_C(1) << 32)
#define CONDUCTANCE_BITS (~UINT64_C(0) << 33)

INLINE void judge_basins(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const double depth = s->merged_depth, nodes = (double)s->roots * (1 << stage->space.folded);
    const bool are_dear = nodes * nodes > MOVES_A_STATE * (double)stage->space.states;
    if (s->roots > most_basins(stage) || (depth > 0 && depth < HARMLESS_DEPTH && are_dear)) {
        s->merged_depth = (Real)(depth + larger(DEPTH_STEP, depth / 8));
        s->phase = PHASE_MERGE;
    }
    s->roots = 0;
}

INLINE void clear_exits(const Stage *stage, Tile *t) {
    EACH_ITEM(state, stage->space.states) ARRAY(uint64_t, exits)[state] = 0;
}

// Of two minima. That of the pinned states is the lowest.
INLINE bool is_lower(const Stage *stage, const Tile *t, uint32_t one, uint32_t other) {
    const double *boltzmann = ARRAY(double, boltzmann);
    if (has_pins(stage) && (one == t->pins[0] || other == t->pins[0])) return one == t->pins[0];
    return boltzmann[one] == boltzmann[other] ? one < other : boltzmann[one] > boltzmann[other];
}

INLINE void find_exits(const Stage *stage, Tile *t) {
    const double *boltzmann = ARRAY(double, boltzmann);
    const uint32_t *link = basin_links(stage, t, t->sample->live);
    EACH_ITEM(state, stage->space.states) {
        const uint32_t root = link[state] >> 1;
        uint64_t best = 0;
        for (int spin = 0; spin < stage->space.spins; spin++) {
            const Index there = state ^ flip_mask(&stage->space, spin);
            const uint32_t onward = link[there] ^ (link[state] & 1) ^ is_fold(&stage->space, spin), other = onward >> 1;
            if (other == root) continue;
            const double conductance = conductance_of(boltzmann[state], boltzmann[there], stage->space.rule);
            uint64_t way_out;
            memcpy(&way_out, &conductance, sizeof way_out);
            way_out = (way_out & CONDUCTANCE_BITS) | (is_lower(stage, t, other, root) ? LEADS_LOWER : 0) | onward;
            best = way_out > best ? way_out : best;
        }
        if (best) keep_greatest(ARRAY(uint64_t, exits) + root, best);
    }
}

INLINE void merge_basins(const Stage *stage, Tile *t) {
    const double log_limit = t->sample->merged_depth;
    EACH_ITEM(root, stage->space.states) {
        const uint64_t way_out = ARRAY(uint64_t, exits)[root], bits = way_out & CONDUCTANCE_BITS;
        if (!(way_out & LEADS_LOWER)) continue;
        double conductance;
        memcpy(&conductance, &bits, sizeof conductance);
        const double weight = weight_of(ARRAY(double, boltzmann)[root], stage->space.rule);
        if (log(weight) - log(conductance) <= log_limit) basin_links(stage, t, 0)[root] = (uint32_t)way_out;
    }
}
