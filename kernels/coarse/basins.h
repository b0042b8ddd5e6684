// Groups the states of any space by the local minimum that steepest descent reaches.
//
// A vertex is a state or, in the schemes on pairs, a pair that follows its heavier state. A vertex's link is
// twice the vertex that it leads to, plus 1 if the way goes through the fold. A label is a node of the
// coarse problem: the basin or, with no field, twice the basin plus 1 for its mirror image.
//
// Wide links take 33 bits. The array of links then holds the vertex alone, and the last bit has a byte in the labels.
#pragma once
#include "spaces/neighbours.h"

#define STRONG_SHARE 0.5 // of a state's strongest edge
#define SCRAMBLER 0x9E3779B1U // of 32 bits; and its inverse
#define UNSCRAMBLER 0x0E8B2F51U
enum { SUM_MOVED };
// The lowest bits of a weight, which the descent of pairs ignores, and in which it keeps a spin's number.
enum { FLOAT_TIE_BITS = 6, DOUBLE_TIE_BITS = 34 };

INLINE size_t vertex_count(const Stage *stage) {
    return works_on_pairs(stage) ? cube_pairs(&stage->space) : stage->space.states;
}
INLINE size_t vertex_of(const Stage *stage, size_t state) {
    return works_on_pairs(stage) ? state & (cube_pairs(&stage->space) - 1) : state;
}
INLINE uint32_t *basin_links(const Stage *stage, const Tile *t, int live) {
    return EITHER_ARRAY(uint32_t, links, live);
}

// As EACH_ITEM, for more items than an Index can count.
#define EACH_VERTEX(vertex)                                                                                            \
    KEEP_ROLLED                                                                                                        \
    for (size_t vertex = first_vertex(stage, t->tile) + team_rank(t), vertex##_end = first_vertex(stage, t->tile + 1); \
         vertex < vertex##_end; vertex += team_size(t))
INLINE size_t first_vertex(const Stage *stage, int tile) {
    if (stage->space.kind != SPACE_CUBE) return tile_edge(stage, vertex_count(stage), tile);
    return vertex_count(stage) * tile >> lowest_bit((Index)stage->tiles);
}

INLINE bool has_wide_links(const Stage *stage) { return stage->lean.has_wide_links; }
INLINE uint8_t *fold_of_link(const Stage *stage, const Tile *t, int live, size_t vertex) {
    return ARRAY(uint8_t, label) + 2 * vertex + live;
}

INLINE size_t link_of(const Stage *stage, const Tile *t, int live, size_t vertex, bool wide) {
    const size_t word = basin_links(stage, t, live)[vertex];
    return wide ? 2 * word + *fold_of_link(stage, t, live, vertex) : word;
}

INLINE void set_link(const Stage *stage, const Tile *t, int live, size_t vertex, size_t link, bool wide) {
    basin_links(stage, t, live)[vertex] = (uint32_t)(link >> wide);
    if (wide) *fold_of_link(stage, t, live, vertex) = link & 1;
}

INLINE bool is_root(const Stage *stage, const Tile *t, int live, size_t vertex) {
    return link_of(stage, t, live, vertex, has_wide_links(stage)) == 2 * vertex;
}

INLINE uint32_t *plateau_keys(const Stage *stage, const Tile *t, int live) {
    return EITHER_ARRAY(uint32_t, keys, live);
}

// The weight, rounded so that near ties are ties, and ties are transitive. The Ritz scheme's steps
// are about 1%, and the odd offset keeps their edges away from round weights such as 1.
//
// A cube's plateaus are drained. Those of other spaces may be too wide for one node, so there the ties are broken by a
// hash of the state, which cuts a plateau into small basins.
INLINE int64_t rank_of_state(const Stage *stage, const Tile *t, size_t state) {
    const size_t pairs = cube_pairs(&stage->space);
    if (is_lean(stage))
        return EITHER_ARRAY(int32_t, pairs.boltzmann, state >= pairs)[state & (pairs - 1)] >> FLOAT_TIE_BITS;
    if (stage->kind == STAGE_RED_BLACK) return ARRAY(int64_t, boltzmann)[state] >> DOUBLE_TIE_BITS;
    const int64_t rounded = (ARRAY(int64_t, boltzmann)[state] + INT64_C(0x13C6EF372FE9)) >> 46;
    return stage->space.kind == SPACE_CUBE ? rounded : rounded << 32 | (uint32_t)state * SCRAMBLER;
}

INLINE size_t leader_of_vertex(const Stage *stage, const Tile *t, size_t vertex) {
    if (!works_on_pairs(stage)) return vertex;
    const size_t black = vertex + cube_pairs(&stage->space);
    const bool red_leads =
        is_lean(stage) ? ARRAY(float, pairs.boltzmann[RED])[vertex] > ARRAY(float, pairs.boltzmann[BLACK])[vertex]
                       : ARRAY(double, boltzmann)[vertex] > ARRAY(double, boltzmann)[black];
    return red_leads ? vertex : black;
}

INLINE size_t link_to(const Stage *stage, Neighbour neighbour) {
    return 2 * vertex_of(stage, neighbour.state) + neighbour.is_mirrored;
}

// An edge weaker than this has a barrier of its own.
INLINE double least_strong_edge(const Space *space, const double *boltzmann, size_t state) {
    double strongest = 0;
    for (int move = 0; move < neighbour_count(space, state); move++)
        strongest = larger(strongest, conductance_to(space, boltzmann, state, neighbour_of(space, state, move)));
    return STRONG_SHARE * strongest;
}

// Links each state to the heaviest neighbour behind a strong edge, if that is heavier than itself. Padding joins the
// first state.
INLINE void descend(const Stage *stage, Tile *t) {
    const Space *space = &stage->space;
    const double *boltzmann = ARRAY(double, boltzmann);
    EACH_ITEM(state, space->states) {
        const double strong = has_even_moves(space) ? 0 : least_strong_edge(space, boltzmann, state);
        int64_t highest = rank_of_state(stage, t, state);
        size_t link = state < space->true_states ? 2 * (size_t)state : 0;
        for (int move = 0; move < neighbour_count(space, state); move++) {
            const Neighbour there = neighbour_of(space, state, move);
            const bool is_strong = has_even_moves(space) || conductance_to(space, boltzmann, state, there) >= strong;
            const int64_t rank = rank_of_state(stage, t, there.state) * is_strong;
            link = rank > highest ? link_to(stage, there) : link;
            highest = rank > highest ? rank : highest;
        }
        set_link(stage, t, 0, state, link, false);
    }
}

// A vertex's key is 0 once it has a way down, and until then the least index seen on its plateau, plus 1. The last of
// 2^32 vertices so passes for a way down, which at worst makes one more basin.
INLINE void mark_flats(const Stage *stage, Tile *t) {
    uint32_t *key = plateau_keys(stage, t, 0);
    EACH_VERTEX(vertex) key[vertex] = is_root(stage, t, 0, vertex) ? (uint32_t)vertex + 1 : 0;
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
    EACH_VERTEX(vertex) {
        uint32_t least = key[vertex];
        const size_t state = least ? leader_of_vertex(stage, t, vertex) : 0;
        for (int move = 0; least && move < neighbour_count(&stage->space, state); move++) {
            const Neighbour there = neighbour_of(&stage->space, state, move);
            const size_t other = vertex_of(stage, there.state);
            const int64_t rank = rank_of_state(stage, t, state);
            if (rank_of_state(stage, t, there.state) != rank) continue;
            const uint32_t offer = rank_of_state(stage, t, leader_of_vertex(stage, t, other)) > rank ? 0 : key[other];
            if (offer >= least) continue;
            least = offer;
            set_link(stage, t, 0, vertex, link_to(stage, there), has_wide_links(stage));
            moved = 1;
        }
        next_key[vertex] = least;
    }
    put_step_sum(stage, t, SUM_MOVED, moved ? 1 : 0);
}

// Pointer jumping, five links at a time. Two rounds then do for a descent of 20 steps.
INLINE void jump_links(const Stage *stage, Tile *t, bool wide) {
    const int live = t->sample->live;
    size_t moved = 0;
    EACH_VERTEX(vertex) {
        size_t before = 0, last = link_of(stage, t, live, vertex, wide), folds = 0;
        UNROLL
        for (int hop = 0; hop < 4; hop++) {
            before = last, folds ^= last;
            last = link_of(stage, t, live, last >> 1, wide);
        }
        set_link(stage, t, !live, vertex, last ^ (folds & 1), wide);
        moved |= (last ^ before) >> 1;
    }
    put_step_sum(stage, t, SUM_MOVED, moved ? 1 : 0);
}

INLINE void jump(const Stage *stage, Tile *t) {
    has_wide_links(stage) ? jump_links(stage, t, true) : jump_links(stage, t, false);
}

INLINE void settle(const Stage *stage, Tile *t) {
    t->sample->live ^= 1;
    if (get_step_sum(stage, t, SUM_MOVED) == 0) t->sample->phase = PHASE_START;
}

INLINE int most_basins(const Stage *stage) { return stage->pattern.nodes >> stage->space.folded; }

INLINE void list_roots(const Stage *stage, Tile *t) {
    const int live = t->sample->live;
    EACH_VERTEX(vertex) {
        if (!is_root(stage, t, live, vertex)) continue;
        const int place = take_ticket(&t->sample->roots);
        if (place < most_basins(stage)) ARRAY(uint32_t, small.roots)[place] = (uint32_t)vertex;
    }
}

// Numbers the roots by index, whatever order they were listed in, into the spare array of links.
INLINE void number_roots(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (s->roots > most_basins(stage)) {
        if (team_rank(t) == 0) finish(t, VERDICT_CLUSTER);
        return;
    }
    const uint32_t *root = ARRAY(uint32_t, small.roots);
    EACH_SHARE(i, s->roots) {
        uint32_t number = 0;
        for (int j = 0; j < s->roots; j++) number += root[j] < root[i];
        basin_links(stage, t, !s->live)[root[i]] = number << stage->space.folded;
    }
    if (team_rank(t) == 0) s->nodes = s->roots << stage->space.folded;
}

INLINE void label_basins(const Stage *stage, Tile *t) {
    const int live = t->sample->live;
    const uint32_t *number = basin_links(stage, t, !live);
    EACH_VERTEX(vertex) {
        const size_t link = link_of(stage, t, live, vertex, has_wide_links(stage));
        ARRAY(uint16_t, label)[vertex] = (uint16_t)(number[link >> 1] ^ (link & 1));
    }
}

// flows[a][b] sums the conductances from label a to label b, each edge once, and flows[a][a] the weights.
INLINE void sum_flows(const Stage *stage, Tile *t) {
    const double *boltzmann = ARRAY(double, boltzmann);
    const uint16_t *label = ARRAY(uint16_t, label);
    EACH_ITEM(state, stage->space.states) {
        const int own = label[state], nodes = t->sample->nodes;
        add_to_bin(t, flow_index(stage, nodes, own, own), 0, weight_of(boltzmann[state], stage->space.rule));
        for (int move = 0; move < neighbour_count(&stage->space, state); move++) {
            const Neighbour there = neighbour_of(&stage->space, state, move);
            if (there.state < state) continue;
            const int other = label[there.state] ^ there.is_mirrored;
            if (other != own)
                add_to_bin(t, flow_index(stage, nodes, own, other), 0, conductance_to(&stage->space, boltzmann, state, there));
        }
    }
}
