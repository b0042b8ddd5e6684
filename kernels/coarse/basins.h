// Groups the states of any space by the local minimum that steepest descent reaches.
//
// A vertex is a state or, in the schemes on pairs, a pair that follows its heavier state. A vertex's link is
// twice the vertex that it leads to, plus 1 if the way goes through the fold. A label is a node of the
// coarse problem: the basin or, with no field, twice the basin plus 1 for its mirror image.
//
// Wide links take 33 bits. The array of links then holds the vertex alone, and the last bit has a byte in the labels.
#pragma once
#include "spaces/moves.h"
#include "spaces/neighbours.h"

#define STRONG_SHARE 0.5      // of a state's strongest edge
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
INLINE int64_t rank_of_state(const Stage *stage, const Tile *t, size_t state) {
    const size_t pairs = cube_pairs(&stage->space);
    if (is_lean(stage))
        return EITHER_ARRAY(int32_t, pairs.boltzmann, state >= pairs)[state & (pairs - 1)] >> FLOAT_TIE_BITS;
    if (stage->kind == STAGE_RED_BLACK) return ARRAY(int64_t, boltzmann)[state] >> DOUBLE_TIE_BITS;
    return (ARRAY(int64_t, boltzmann)[state] + INT64_C(0x13C6EF372FE9)) >> 46;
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

// ---- Single states, by vectors. A slope of their marks tells where a move leads, and a fold turns the mark's sign
// ----

// Whole numbers below 2^52. A rank ends with the scrambled state.
INLINE void mark_states(const Stage *stage, Tile *t, bool by_label) {
    EACH_ITEM(state, stage->space.states) {
        const int64_t rank = rank_of_state(stage, t, state) << 32 | (uint32_t)state * SCRAMBLER;
        ARRAY(double, marks)[state] = by_label ? ARRAY(uint16_t, label)[state] + 1.0 : (double)rank;
    }
}

INLINE Surroundings across_the_fold(const Stage *stage, const Tile *t, bool once) {
    Surroundings around = surroundings_of(stage, t, once);
    around.sign = -1;
    around.takes_slopes = true;
    return around;
}

// The mark of each state's highest neighbour behind a strong edge, if that is above `least`; or else 0.
INLINE dvec steepest_marks(const Surroundings *around, const dvec *mark, Index v, dvec least, bool is_even,
                           SpaceKind space) {
    dvec strongest = d_splat(0), best = strongest;
    if (!is_even) FOR_MOVES(*around, v, space, strongest = d_max(strongest, move.conductance);)
    FOR_MOVES(*around, v, space, {
        dvec there = mark[v] - slope_along(&move, mark, v, space);
        if (!is_even) there = d_select(move.conductance < STRONG_SHARE * strongest, d_splat(0), there);
        best = space == SPACE_CUBE ? d_select(d_abs(there) > d_abs(best), there, best) : d_max(there, best);
    })
    return d_select(d_abs(best) > least, best, d_splat(0));
}

// Links each state to that neighbour. A cube's plateaus are drained afterwards. Those of other spaces may be too wide
// for one node, so there the scrambled states break the ties, which cuts a plateau into small basins. Padding joins the
// first state.
INLINE void descend_in(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = across_the_fold(stage, t, EACH_EDGE_TWICE);
    const dvec *mark = ARRAY(dvec, marks);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec least = mark[v];
        if (space == SPACE_CUBE)
            EACH_LANE(l, D_LANES) least[l] = (double)((int64_t)least[l] | UINT32_MAX);
        const dvec best = space != SPACE_GRAPH || has_even_moves(&stage->space)
                              ? steepest_marks(&around, mark, v, least, true, space)
                              : steepest_marks(&around, mark, v, least, false, space);
        EACH_LANE(l, D_LANES) {
            const size_t state = (size_t)v * D_LANES + l, next = (uint32_t)(int64_t)fabs(best[l]) * UNSCRAMBLER;
            const size_t own = state < stage->space.true_states ? state : 0;
            set_link(stage, t, 0, state, best[l] == 0 ? 2 * own : 2 * next + (best[l] < 0), false);
        }
    }
}

INLINE void descend(const Stage *stage, Tile *t) { WITH_SPACE(descend_in, stage, t); }

// flows[a][b] sums the conductances from label a to label b, each edge once, and flows[a][a] the weights.
INLINE void sum_flows_in(const Stage *stage, Tile *t, SpaceKind space) {
    const Surroundings around = across_the_fold(stage, t, EACH_EDGE_ONCE);
    const dvec *mark = ARRAY(dvec, marks);
    const int nodes = t->sample->nodes;
    EACH_ITEM(v, state_vectors(stage)) {
        const uint16_t *own = ARRAY(uint16_t, label) + v * D_LANES;
        EACH_LANE(l, D_LANES) add_to_bin(t, flow_index(stage, nodes, own[l], own[l]), l, weight_at(stage, t, v)[l]);
        FOR_MOVES(around, v, space, {
            const dvec there = mark[v] - slope_along(&move, mark, v, space);
            const dvec flow = d_select(there == mark[v], d_splat(0), move.share * move.conductance);
            EACH_LANE(l, D_LANES) {
                const bool is_mirrored = space == SPACE_CUBE && there[l] < 0;
                const int other = ((int)(is_mirrored ? -there[l] : there[l]) - 1) ^ is_mirrored;
                const int bin = space == SPACE_CUBE ? flow_index(stage, nodes, own[l], other) : own[l] * nodes + other;
                if (is_mirrored && other == own[l]) continue;
                if (SAMPLES_IN_LANES || flow[l] > 0) add_to_bin(t, bin, l, flow[l]); // a CPU would lose by the branch
            }
        })
    }
}

INLINE void sum_flows(const Stage *stage, Tile *t) { WITH_SPACE(sum_flows_in, stage, t); }

// ---- Vertices, one at a time ----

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
