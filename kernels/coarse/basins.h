// Groups spin states by the local minimum that steepest descent reaches.
//
// A vertex is a state or, in the red-black scheme, a pair that follows its heavier state. A vertex's link is
// twice the vertex that it leads to, plus 1 if the way goes through the fold. A label is a node of the
// coarse problem: the basin or, with no field, twice the basin plus 1 for its mirror image.
#pragma once
#include "spaces/rules.h"

enum { SUM_MOVED };
// The lowest bits of a weight, which the red-black descent ignores, and in which it keeps a spin's number.
enum { FLOAT_TIE_BITS = 5, DOUBLE_TIE_BITS = 34 };

INLINE Index vertex_count(const Stage *stage) {
    return is_red_black(stage) ? cube_pairs(&stage->space) : stage->space.states;
}
INLINE uint32_t *basin_links(const Stage *stage, const Tile *t, int live) {
    return EITHER_ARRAY(uint32_t, links, live);
}
INLINE uint32_t *plateau_keys(const Stage *stage, const Tile *t, int live) {
    return EITHER_ARRAY(uint32_t, keys, live);
}

// The weight, rounded so that near ties are ties, and ties are transitive. The Ritz scheme's steps
// are about 1%, and the odd offset keeps their edges away from round weights such as 1.
INLINE int64_t rank_of_state(const Stage *stage, const Tile *t, Index state) {
    const Index pairs = cube_pairs(&stage->space);
    if (stage->rung == RUNG_FLOATS)
        return EITHER_ARRAY(int32_t, red_black.boltzmann, state >= pairs)[state & (pairs - 1)] >> FLOAT_TIE_BITS;
    if (stage->rung == RUNG_DOUBLES) return ARRAY(int64_t, boltzmann)[state] >> DOUBLE_TIE_BITS;
    return (ARRAY(int64_t, boltzmann)[state] + INT64_C(0x13C6EF372FE9)) >> 46;
}

INLINE Index leader_of_vertex(const Stage *stage, const Tile *t, Index vertex) {
    if (!is_red_black(stage)) return vertex;
    const Index black = vertex + cube_pairs(&stage->space);
    const bool red_leads =
        stage->rung == RUNG_FLOATS
            ? ARRAY(float, red_black.boltzmann[RED])[vertex] > ARRAY(float, red_black.boltzmann[BLACK])[vertex]
            : ARRAY(double, boltzmann)[vertex] > ARRAY(double, boltzmann)[black];
    return red_leads ? vertex : black;
}

INLINE uint32_t link_to(const Stage *stage, Index vertex, int spin) {
    return (uint32_t)(2 * vertex + is_fold(&stage->space, spin));
}

INLINE void descend(const Stage *stage, Tile *t) {
    const double *boltzmann = ARRAY(double, boltzmann);
    EACH_ITEM(state, stage->space.states) {
        int steepest = 0;
        double heaviest = 0;
        for (int spin = 0; spin < stage->space.spins; spin++) {
            const double there = boltzmann[state ^ flip_mask(&stage->space, spin)];
            steepest = there > heaviest ? spin : steepest;
            heaviest = larger(there, heaviest);
        }
        const Index next = state ^ flip_mask(&stage->space, steepest);
        const bool falls = rank_of_state(stage, t, next) > rank_of_state(stage, t, state);
        basin_links(stage, t, 0)[state] = falls ? link_to(stage, next, steepest) : (uint32_t)(2 * state);
    }
}

// A vertex's key is 0 once it has a way down, and until then the least index seen on its plateau, plus 1.
INLINE void mark_flats(const Stage *stage, Tile *t) {
    const uint32_t *link = basin_links(stage, t, 0);
    uint32_t *key = plateau_keys(stage, t, 0);
    EACH_ITEM(vertex, vertex_count(stage)) key[vertex] = link[vertex] == 2 * vertex ? (uint32_t)vertex + 1 : 0;
}

INLINE void begin_moving(const Stage *stage, Tile *t) {
    (void)stage;
    t->sample->phase = PHASE_MOVING;
    t->sample->live = 0;
}

// One round in which each flat vertex joins a tied neighbour with a lower key. So a plateau drains through
// its nearest exit, and one with no exit becomes a single basin.
INLINE void drain(const Stage *stage, Tile *t) {
    const uint32_t *key = plateau_keys(stage, t, t->sample->live);
    uint32_t *next_key = plateau_keys(stage, t, !t->sample->live);
    int moved = 0;
    EACH_ITEM(vertex, vertex_count(stage)) {
        uint32_t least = key[vertex];
        const Index state = least ? leader_of_vertex(stage, t, vertex) : 0;
        for (int spin = 0; least && spin < stage->space.spins; spin++) {
            const Index there = state ^ flip_mask(&stage->space, spin), other = there & (vertex_count(stage) - 1);
            const int64_t rank = rank_of_state(stage, t, state);
            if (rank_of_state(stage, t, there) != rank) continue;
            const uint32_t offer = rank_of_state(stage, t, leader_of_vertex(stage, t, other)) > rank ? 0 : key[other];
            if (offer >= least) continue;
            least = offer;
            basin_links(stage, t, 0)[vertex] = link_to(stage, other, spin);
            moved = 1;
        }
        next_key[vertex] = least;
    }
    put_step_sum(stage, t, SUM_MOVED, moved ? 1 : 0);
}

// Pointer jumping, four links at a time.
INLINE void jump(const Stage *stage, Tile *t) {
    const uint32_t *link = basin_links(stage, t, t->sample->live);
    uint32_t *next_link = basin_links(stage, t, !t->sample->live), moved = 0;
    EACH_ITEM(vertex, vertex_count(stage)) {
        uint32_t before = 0, at = link[vertex];
        UNROLL
        for (int hop = 0; hop < 3; hop++) {
            before = at;
            at = link[at >> 1] ^ (at & 1);
        }
        next_link[vertex] = at;
        moved |= at ^ before;
    }
    put_step_sum(stage, t, SUM_MOVED, moved ? 1 : 0);
}

INLINE void settle(const Stage *stage, Tile *t) {
    t->sample->live ^= 1;
    if (get_step_sum(stage, t, SUM_MOVED) == 0) t->sample->phase = PHASE_START;
}

INLINE int most_basins(const Stage *stage) { return stage->pattern.nodes >> stage->space.folded; }

INLINE void list_roots(const Stage *stage, Tile *t) {
    const uint32_t *link = basin_links(stage, t, t->sample->live);
    EACH_ITEM(vertex, vertex_count(stage)) {
        if (link[vertex] != 2 * vertex) continue;
        const int place = take_ticket(&t->sample->roots);
        if (place < most_basins(stage)) ARRAY(uint32_t, small.roots)[place] = (uint32_t)vertex;
    }
}

// Numbers the roots by index, whatever order they were listed in, into the spare array of links.
INLINE void number_roots(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (s->roots > most_basins(stage)) {
        finish(t, VERDICT_CLUSTER);
        return;
    }
    const uint32_t *root = ARRAY(uint32_t, small.roots);
    for (int i = 0; i < s->roots; i++) {
        uint32_t number = 0;
        for (int j = 0; j < s->roots; j++) number += root[j] < root[i];
        basin_links(stage, t, !s->live)[root[i]] = number << stage->space.folded;
    }
    s->nodes = s->roots << stage->space.folded;
}

INLINE void label_basins(const Stage *stage, Tile *t) {
    const uint32_t *link = basin_links(stage, t, t->sample->live), *number = basin_links(stage, t, !t->sample->live);
    uint16_t *label = ARRAY(uint16_t, label);
    EACH_ITEM(vertex, vertex_count(stage)) label[vertex] = (uint16_t)(number[link[vertex] >> 1] ^ (link[vertex] & 1));
}

// flows[a][b] sums the conductances from label a to label b, each edge once, and flows[a][a] the weights.
INLINE void sum_flows(const Stage *stage, Tile *t) {
    const double *boltzmann = ARRAY(double, boltzmann);
    const uint16_t *label = ARRAY(uint16_t, label);
    EACH_ITEM(state, stage->space.states) {
        const int own = label[state], row = own * t->sample->nodes;
        add_to_bin(t, row + own, 0, weight_of(boltzmann[state], stage->space.rule));
        for (int spin = 0; spin < stage->space.spins; spin++) {
            const Index there = state ^ flip_mask(&stage->space, spin);
            if (there < state) continue;
            const int other = label[there] ^ is_fold(&stage->space, spin);
            if (other != own)
                add_to_bin(t, row + other, 0, conductance_of(boltzmann[state], boltzmann[there], stage->space.rule));
        }
    }
}
