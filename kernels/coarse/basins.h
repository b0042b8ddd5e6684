// Groups spin states by the local minimum that steepest descent reaches.
//
// A vertex is a state or, in the red-black scheme, a pair that follows its heavier state. A vertex's link is
// twice the vertex that it leads to, plus 1 if the way goes through the fold. A label is a node of the
// coarse problem: the basin or, with no field, twice the basin plus 1 for its mirror image.
#pragma once
#include "base/tile.h"

enum { SUM_MOVED };
enum { DIRECTION_BITS = 5 }; // the red-black descent keeps a spin's number in a float's lowest bits

INLINE size_t vertex_count(const Batch *b) { return b->red_black ? cube_pairs(b) : b->states; }
INLINE uint32_t *basin_links(const Batch *b, const Tile *t, int live) { return ARRAY(uint32_t, scratch[live]); }
INLINE uint32_t *plateau_keys(const Batch *b, const Tile *t, int live) { return ARRAY(uint32_t, scratch[2 + live]); }

// The weight, rounded so that near ties are ties, and ties are transitive. The Ritz scheme's steps
// are about 1%, and the odd offset keeps their edges away from round weights such as 1.
INLINE int64_t rank_of_state(const Batch *b, const Tile *t, size_t state) {
    const size_t pairs = cube_pairs(b);
    if (b->red_black) return ARRAY(int32_t, red_black.boltzmann[state >= pairs])[state & (pairs - 1)] >> DIRECTION_BITS;
    return (ARRAY(int64_t, boltzmann)[state] + INT64_C(0x13C6EF372FE9)) >> 46;
}

INLINE size_t leader_of_vertex(const Batch *b, const Tile *t, size_t vertex) {
    if (!b->red_black) return vertex;
    return ARRAY(float, red_black.boltzmann[RED])[vertex] > ARRAY(float, red_black.boltzmann[BLACK])[vertex]
               ? vertex
               : vertex + cube_pairs(b);
}

INLINE uint32_t link_to(const Batch *b, size_t vertex, int spin) { return (uint32_t)(2 * vertex + is_fold(b, spin)); }

INLINE void descend(const Batch *b, Tile *t) {
    const double *boltzmann = ARRAY(double, boltzmann);
    EACH_ITEM(state, b->states) {
        int steepest = 0;
        double heaviest = 0;
        for (int spin = 0; spin < b->spins; spin++) {
            const double there = boltzmann[state ^ flip_mask(b, spin)];
            steepest = there > heaviest ? spin : steepest;
            heaviest = larger(there, heaviest);
        }
        const size_t next = state ^ flip_mask(b, steepest);
        const bool falls = rank_of_state(b, t, next) > rank_of_state(b, t, state);
        basin_links(b, t, 0)[state] = falls ? link_to(b, next, steepest) : (uint32_t)(2 * state);
    }
}

// A vertex's key is 0 once it has a way down, and until then the least index seen on its plateau, plus 1.
INLINE void mark_flats(const Batch *b, Tile *t) {
    const uint32_t *link = basin_links(b, t, 0);
    uint32_t *key = plateau_keys(b, t, 0);
    EACH_ITEM(vertex, vertex_count(b)) key[vertex] = link[vertex] == 2 * vertex ? (uint32_t)vertex + 1 : 0;
}

INLINE void begin_moving(const Batch *b, Tile *t) {
    (void)b;
    t->sample->phase = PHASE_MOVING;
    t->sample->live = 0;
}

// One round in which each flat vertex joins a tied neighbour with a lower key. So a plateau drains through
// its nearest exit, and one with no exit becomes a single basin.
INLINE void drain(const Batch *b, Tile *t) {
    const uint32_t *key = plateau_keys(b, t, t->sample->live);
    uint32_t *next_key = plateau_keys(b, t, !t->sample->live);
    int moved = 0;
    EACH_ITEM(vertex, vertex_count(b)) {
        uint32_t least = key[vertex];
        const size_t state = least ? leader_of_vertex(b, t, vertex) : 0;
        for (int spin = 0; least && spin < b->spins; spin++) {
            const size_t there = state ^ flip_mask(b, spin), other = there & (vertex_count(b) - 1);
            const int64_t rank = rank_of_state(b, t, state);
            if (rank_of_state(b, t, there) != rank) continue;
            const uint32_t offer = rank_of_state(b, t, leader_of_vertex(b, t, other)) > rank ? 0 : key[other];
            if (offer >= least) continue;
            least = offer;
            basin_links(b, t, 0)[vertex] = link_to(b, other, spin);
            moved = 1;
        }
        next_key[vertex] = least;
    }
    put_sum(b, t, SUM_MOVED, moved);
}

// Pointer jumping, four links at a time.
INLINE void jump(const Batch *b, Tile *t) {
    const uint32_t *link = basin_links(b, t, t->sample->live);
    uint32_t *next_link = basin_links(b, t, !t->sample->live), moved = 0;
    EACH_ITEM(vertex, vertex_count(b)) {
        uint32_t before = 0, at = link[vertex];
        UNROLL
        for (int hop = 0; hop < 3; hop++) {
            before = at;
            at = link[at >> 1] ^ (at & 1);
        }
        next_link[vertex] = at;
        moved |= at ^ before;
    }
    put_sum(b, t, SUM_MOVED, moved != 0);
}

INLINE void settle(const Batch *b, Tile *t) {
    t->sample->live ^= 1;
    if (get_sum(b, t, SUM_MOVED) == 0) t->sample->phase = PHASE_START;
}

INLINE int most_basins(const Batch *b) { return b->pattern.nodes >> b->folded; }

INLINE void list_roots(const Batch *b, Tile *t) {
    const uint32_t *link = basin_links(b, t, t->sample->live);
    EACH_ITEM(vertex, vertex_count(b)) {
        if (link[vertex] != 2 * vertex) continue;
        const int place = take_ticket(&t->sample->roots);
        if (place < most_basins(b)) ARRAY(uint32_t, roots)[place] = (uint32_t)vertex;
    }
}

// Numbers the roots by index, whatever order they were listed in, into the spare array of links.
INLINE void number_roots(const Batch *b, Tile *t) {
    Sample *s = t->sample;
    s->merged = s->roots > most_basins(b);
    if (s->merged) {
        if (b->rung != RUNG_LAST) finish(b, t, VERDICT_CLUSTER);
        s->nodes = b->folded ? 2 : 1;
        return;
    }
    const uint32_t *root = ARRAY(uint32_t, roots);
    for (int i = 0; i < s->roots; i++) {
        uint32_t number = 0;
        for (int j = 0; j < s->roots; j++) number += root[j] < root[i];
        basin_links(b, t, !s->live)[root[i]] = number << b->folded;
    }
    s->nodes = s->roots << b->folded;
}

INLINE void label_basins(const Batch *b, Tile *t) {
    const uint32_t *link = basin_links(b, t, t->sample->live), *number = basin_links(b, t, !t->sample->live);
    uint16_t *label = ARRAY(uint16_t, label);
    if (t->sample->merged) {
        EACH_ITEM(vertex, vertex_count(b)) label[vertex] = link[vertex] & 1;
        return;
    }
    EACH_ITEM(vertex, vertex_count(b)) label[vertex] = (uint16_t)(number[link[vertex] >> 1] ^ (link[vertex] & 1));
}

// flows[a][b] sums the conductances from label a to label b, each edge once, and flows[a][a] the weights.
INLINE void sum_flows(const Batch *b, Tile *t) {
    const double *boltzmann = ARRAY(double, boltzmann);
    const uint16_t *label = ARRAY(uint16_t, label);
    EACH_ITEM(state, b->states) {
        const int own = label[state], row = own * t->sample->nodes;
        add_to_bin(t, row + own, 0, weight_of(boltzmann[state], b->rule));
        for (int spin = 0; spin < b->spins; spin++) {
            const size_t there = state ^ flip_mask(b, spin);
            if (there < state) continue;
            const int other = label[there] ^ is_fold(b, spin);
            if (other != own)
                add_to_bin(t, row + other, 0, conductance_of(boltzmann[state], boltzmann[there], b->rule));
        }
    }
}
