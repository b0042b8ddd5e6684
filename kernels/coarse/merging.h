// Merges shallow basins.
// Where there are more basins than nodes, the shallow ones are merged into their neighbours, in rounds.
//
// A basin's exit is its strongest edge to another, and its depth is ln(weight of its minimum / that conductance). One
// whose exit leads to a lower minimum joins it. So no barrier within a merged basin is higher than the depth allowed.
//
// The diagonal takes care of a lone state, however deep. What slows CG is a basin's grip: ln(its strongest edge / its
// exit). The red-black scheme allows only a share of the depth for that.
//
// A stage that only tries basins rests no bound on them, and so goes by speed alone. There a basin joins the one behind
// its exit, lower or not, if its grip plus ln sqrt(its states) is within the depth. The second term keeps one from
// spreading over a whole solid.
#pragma once
#include "coarse/basins.h"

#define DEPTH_STEP 0.5        // from round to round, or an eighth of the depth
#define HARMLESS_DEPTH 7.0    // up to this, merging goes on until the solve on the nodes costs no more than a product
#define FIRST_TRIED_DEPTH 2.0 // these three are for a stage that only tries basins
#define TRIED_STEP 1.0
#define HOPELESS_DEPTH 25.0
#define GRIP_SHARE 0.4
#define MOST_GRIP 7.0       // beyond it, the red-black scheme would run out of steps
#define MERGED_SLOWING 10.0 // of a mode within a merged basin, which may cross several barriers
enum { MOVES_A_STATE = 16 };

// An exit in one word, so that the greatest is the strongest: the conductance's leading bits, then whether it leads
// to a lower minimum, and then the link to that. Where any way will do, the link is scrambled, so that equal exits do
// not all lead one way. Exits then form no circle but that of two basins.
#define LEADS_LOWER (UINT64_C(1) << 32)
#define CONDUCTANCE_BITS (~UINT64_C(0) << 33)

INLINE bool has_merged(const Stage *stage, const Sample *s) { return stage->merges && s->merged_depth > 0; }

// Modes that the nodes miss are taken to be faster than this.
INLINE double inner_rate(const Stage *stage, const Sample *s) {
    if (!has_nodes(stage) || tries_basins(stage)) return 0;
    return has_merged(stage, s) ? stage->inner_rate * exp(-s->merged_depth) / MERGED_SLOWING : stage->inner_rate;
}

// How much less of an error the preconditioned residual may show, in the red-black scheme.
INLINE double merged_slowness(const Sample *s) { return exp(GRIP_SHARE * s->merged_depth); }

INLINE bool wants_merging(const Stage *stage, const Sample *s) {
    const double depth = s->merged_depth, nodes = (double)s->roots * (1 << stage->space.folded);
    if (works_on_pairs(stage)) return s->roots > most_basins(stage) && GRIP_SHARE * depth < MOST_GRIP;
    if (tries_basins(stage)) return s->roots > most_basins(stage) && depth < HOPELESS_DEPTH;
    const bool are_dear = nodes * nodes > MOVES_A_STATE * (double)stage->space.states;
    return s->roots > most_basins(stage) || (depth > 0 && depth < HARMLESS_DEPTH && are_dear);
}

INLINE double depth_step(const Stage *stage, const Sample *s) {
    if (tries_basins(stage)) return s->merged_depth > 0 ? TRIED_STEP : FIRST_TRIED_DEPTH;
    return works_on_pairs(stage) ? DEPTH_STEP / GRIP_SHARE : DEPTH_STEP;
}

INLINE bool goes_by_grip(const Stage *stage) { return works_on_pairs(stage) || tries_basins(stage); }

INLINE void judge_basins(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (wants_merging(stage, s)) {
        s->merged_depth += (Real)larger(depth_step(stage, s), s->merged_depth / 8);
        s->phase = PHASE_MERGE;
    }
    s->roots = 0;
}

INLINE void clear_exits(const Stage *stage, Tile *t) {
    EACH_ITEM(vertex, vertex_count(stage)) {
        ARRAY(uint64_t, exits)[vertex] = 0;
        if (goes_by_grip(stage)) ARRAY(uint64_t, strongest_edges)[vertex] = 0;
        if (tries_basins(stage)) ARRAY(int, basin_sizes)[vertex] = 0;
    }
}

INLINE double boltzmann_of_root(const Stage *stage, const Tile *t, uint32_t root) {
    return ARRAY(double, boltzmann)[leader_of_vertex(stage, t, root)];
}

// Of two minima. That of the pinned states is the lowest.
INLINE bool is_lower(const Stage *stage, const Tile *t, uint32_t one, uint32_t other) {
    if (has_pins(stage) && (one == t->pins[0] || other == t->pins[0])) return one == t->pins[0];
    const double of_one = boltzmann_of_root(stage, t, one), of_other = boltzmann_of_root(stage, t, other);
    return of_one == of_other ? one < other : of_one > of_other;
}

INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double conductance_in(uint64_t word) {
    double conductance;
    word &= CONDUCTANCE_BITS;
    memcpy(&conductance, &word, sizeof conductance);
    return conductance;
}

INLINE void offer_exits_of(const Stage *stage, Tile *t, const uint32_t *link, Index state) {
    const double *boltzmann = ARRAY(double, boltzmann);
    const uint32_t own = link[vertex_of(stage, state)], root = own >> 1;
    const bool scrambles = tries_basins(stage);
    uint64_t strongest = 0, best = 0;
    for (int move = 0; move < neighbour_count(&stage->space, state); move++) {
        const Neighbour there = neighbour_of(&stage->space, state, move);
        const uint32_t onward = link[vertex_of(stage, there.state)] ^ (own & 1) ^ there.is_mirrored;
        const uint64_t edge = bits_of(conductance_to(&stage->space, boltzmann, state, there));
        strongest = edge > strongest ? edge : strongest;
        if (!scrambles && (onward >> 1 == root || edge < (best & CONDUCTANCE_BITS))) continue;
        const uint64_t way =
            scrambles ? onward * SCRAMBLER : (is_lower(stage, t, onward >> 1, root) ? LEADS_LOWER : 0) | onward;
        const uint64_t way_out = ((edge & CONDUCTANCE_BITS) | way) * (onward >> 1 != root);
        best = way_out > best ? way_out : best;
    }
    if (scrambles) take_ticket(ARRAY(int, basin_sizes) + root);
    if (goes_by_grip(stage)) keep_greatest(ARRAY(uint64_t, strongest_edges) + root, strongest);
    if (best) keep_greatest(ARRAY(uint64_t, exits) + root, best);
}

// But for the symmetric rule, no edge is stronger than its ends are heavy. So most states are too light to matter.
INLINE void find_exits(const Stage *stage, Tile *t) {
    const uint32_t *link = basin_links(stage, t, t->sample->live);
    const bool takes_all = stage->space.rule == RULE_SYMMETRIC || tries_basins(stage);
    const double least_share = takes_all ? 0 : exp(-t->sample->merged_depth);
    EACH_ITEM(state, stage->space.true_states) {
        const uint32_t root = link[vertex_of(stage, state)] >> 1;
        if (ARRAY(double, boltzmann)[state] >= least_share * boltzmann_of_root(stage, t, root))
            offer_exits_of(stage, t, link, state);
    }
}

INLINE uint32_t root_behind_exit(const Stage *stage, const Tile *t, uint32_t root) {
    return (uint32_t)ARRAY(uint64_t, exits)[root] * UNSCRAMBLER >> 1;
}

INLINE bool is_loose(const Stage *stage, const Tile *t, uint32_t root, double most_grip) {
    const double strongest = conductance_in(ARRAY(uint64_t, strongest_edges)[root]);
    return strongest * sqrt((double)ARRAY(int, basin_sizes)[root]) <=
           most_grip * conductance_in(ARRAY(uint64_t, exits)[root]);
}

// Of two that would join each other, one stays.
INLINE void merge_loose_basins(const Stage *stage, Tile *t) {
    const double most_grip = exp((double)t->sample->merged_depth);
    EACH_ITEM(root, stage->space.true_states) {
        if (!ARRAY(uint64_t, exits)[root] || !is_loose(stage, t, root, most_grip)) continue;
        const uint32_t other = root_behind_exit(stage, t, root);
        const bool is_joined = root_behind_exit(stage, t, other) == root && is_loose(stage, t, other, most_grip);
        if (!is_joined || other < root) basin_links(stage, t, 0)[root] = 2 * other;
    }
}

INLINE void merge_shallow(const Stage *stage, Tile *t) {
    const double depth = t->sample->merged_depth;
    EACH_ITEM(root, vertex_count(stage)) {
        const uint64_t way_out = ARRAY(uint64_t, exits)[root];
        if (!(way_out & LEADS_LOWER)) continue;
        const double log_exit = log(conductance_in(way_out));
        const double weight = weight_of(boltzmann_of_root(stage, t, (uint32_t)root), stage->space.rule);
        const bool grips = works_on_pairs(stage) &&
                           log(conductance_in(ARRAY(uint64_t, strongest_edges)[root])) - log_exit > GRIP_SHARE * depth;
        if (log(weight) - log_exit <= depth && !grips) basin_links(stage, t, 0)[root] = (uint32_t)way_out;
    }
}

INLINE void merge_basins(const Stage *stage, Tile *t) {
    tries_basins(stage) ? merge_loose_basins(stage, t) : merge_shallow(stage, t);
}
