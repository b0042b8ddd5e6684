// Groups spin states by the local minimum that steepest descent reaches.
//
// A cell is a state or, in the quick scheme, a pair that follows its heavier state. A cell's link is
// twice the cell that it leads to, plus 1 if the way goes through the fold. A label is a node of the
// coarse problem: the basin or, with no field, twice the basin plus 1 for its mirror image.
#pragma once
#include "tile.h"

enum { SUM_MOVED };
enum { DIRECTION_BITS = 5 }; // the quick descent keeps a spin's number in a float's lowest bits

INLINE size_t cell_count(const Batch *b) { return b->quick ? cube_pairs(b) : b->states; }
INLINE uint32_t *cell_links(const Batch *b, const Tile *t, int buffer) { return ARRAY(uint32_t, scratch[buffer]); }
INLINE uint32_t *cell_keys(const Batch *b, const Tile *t, int buffer) { return ARRAY(uint32_t, scratch[2 + buffer]); }

// The weight, rounded so that near ties are ties, and ties are transitive. The careful scheme's steps
// are about 1%, and the odd offset keeps their edges away from round weights such as 1.
INLINE int64_t rank_of_state(const Batch *b, const Tile *t, size_t state) {
    const size_t pairs = cube_pairs(b);
    if (b->quick) return ARRAY(int32_t, quick.site[state >= pairs])[state & (pairs - 1)] >> DIRECTION_BITS;
    return (ARRAY(int64_t, site)[state] + INT64_C(0x13C6EF372FE9)) >> 46;
}

INLINE size_t leader_of_cell(const Batch *b, const Tile *t, size_t cell) {
    if (!b->quick) return cell;
    return ARRAY(float, quick.site[RED])[cell] > ARRAY(float, quick.site[BLACK])[cell] ? cell : cell + cube_pairs(b);
}

INLINE uint32_t link_to(const Batch *b, size_t cell, int spin) { return (uint32_t)(2 * cell + is_fold(b, spin)); }

INLINE void descend(const Batch *b, Tile *t) {
    const double *site = ARRAY(double, site);
    EACH_ITEM(state, b->states) {
        int steepest = 0;
        double heaviest = 0;
        for (int spin = 0; spin < b->spins; spin++) {
            const double there = site[state ^ flip_mask(b, spin)];
            steepest = there > heaviest ? spin : steepest;
            heaviest = larger(there, heaviest);
        }
        const size_t next = state ^ flip_mask(b, steepest);
        const bool falls = rank_of_state(b, t, next) > rank_of_state(b, t, state);
        cell_links(b, t, 0)[state] = falls ? link_to(b, next, steepest) : (uint32_t)(2 * state);
    }
}

// A cell's key is 0 once it has a way down, and until then the least index seen on its plateau, plus 1.
INLINE void mark_flats(const Batch *b, Tile *t) {
    const uint32_t *link = cell_links(b, t, 0);
    uint32_t *key = cell_keys(b, t, 0);
    EACH_ITEM(cell, cell_count(b)) key[cell] = link[cell] == 2 * cell ? (uint32_t)cell + 1 : 0;
}

INLINE void begin_moving(const Batch *b, Tile *t) {
    (void)b;
    t->sample->phase = PHASE_MOVING;
    t->sample->buffer = 0;
}

// One round in which each flat cell joins a tied neighbour with a lower key. So a plateau drains through
// its nearest exit, and one with no exit becomes a single basin.
INLINE void drain(const Batch *b, Tile *t) {
    const uint32_t *key = cell_keys(b, t, t->sample->buffer);
    uint32_t *next_key = cell_keys(b, t, !t->sample->buffer);
    int moved = 0;
    EACH_ITEM(cell, cell_count(b)) {
        uint32_t least = key[cell];
        const size_t state = least ? leader_of_cell(b, t, cell) : 0;
        for (int spin = 0; least && spin < b->spins; spin++) {
            const size_t there = state ^ flip_mask(b, spin), other = there & (cell_count(b) - 1);
            const int64_t rank = rank_of_state(b, t, state);
            if (rank_of_state(b, t, there) != rank) continue;
            const uint32_t offer = rank_of_state(b, t, leader_of_cell(b, t, other)) > rank ? 0 : key[other];
            if (offer >= least) continue;
            least = offer;
            cell_links(b, t, 0)[cell] = link_to(b, other, spin);
            moved = 1;
        }
        next_key[cell] = least;
    }
    put_sum(b, t, SUM_MOVED, moved);
}

// Pointer jumping, four links at a time.
INLINE void jump(const Batch *b, Tile *t) {
    const uint32_t *link = cell_links(b, t, t->sample->buffer);
    uint32_t *next_link = cell_links(b, t, !t->sample->buffer), moved = 0;
    EACH_ITEM(cell, cell_count(b)) {
        uint32_t before = 0, at = link[cell];
        UNROLL
        for (int hop = 0; hop < 3; hop++) {
            before = at;
            at = link[at >> 1] ^ (at & 1);
        }
        next_link[cell] = at;
        moved |= at ^ before;
    }
    put_sum(b, t, SUM_MOVED, moved != 0);
}

INLINE void settle(const Batch *b, Tile *t) {
    t->sample->buffer ^= 1;
    if (get_sum(b, t, SUM_MOVED) == 0) t->sample->phase = PHASE_START;
}

INLINE int most_basins(const Batch *b) { return b->pattern.nodes >> b->folded; }

INLINE void list_roots(const Batch *b, Tile *t) {
    const uint32_t *link = cell_links(b, t, t->sample->buffer);
    EACH_ITEM(cell, cell_count(b)) {
        if (link[cell] != 2 * cell) continue;
        const int place = take_ticket(&t->sample->roots);
        if (place < most_basins(b)) ARRAY(uint32_t, roots)[place] = (uint32_t)cell;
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
        cell_links(b, t, !s->buffer)[root[i]] = number << b->folded;
    }
    s->nodes = s->roots << b->folded;
}

INLINE void label_basins(const Batch *b, Tile *t) {
    const uint32_t *link = cell_links(b, t, t->sample->buffer), *number = cell_links(b, t, !t->sample->buffer);
    uint16_t *label = ARRAY(uint16_t, label);
    if (t->sample->merged) {
        EACH_ITEM(cell, cell_count(b)) label[cell] = link[cell] & 1;
        return;
    }
    EACH_ITEM(cell, cell_count(b)) label[cell] = (uint16_t)(number[link[cell] >> 1] ^ (link[cell] & 1));
}

// flows[a][b] sums the conductances from label a to label b, each edge once, and flows[a][a] the weights.
INLINE void sum_flows(const Batch *b, Tile *t) {
    const double *site = ARRAY(double, site);
    const uint16_t *label = ARRAY(uint16_t, label);
    EACH_ITEM(state, b->states) {
        const int own = label[state], row = own * t->sample->nodes;
        tally(t, row + own, 0, site_weight(site[state], b->rule));
        for (int spin = 0; spin < b->spins; spin++) {
            const size_t there = state ^ flip_mask(b, spin);
            if (there < state) continue;
            const int other = label[there] ^ is_fold(b, spin);
            if (other != own) tally(t, row + other, 0, site_conductance(site[state], site[there], b->rule));
        }
    }
}
