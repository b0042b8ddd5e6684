// The problem that elimination solves: all states of a lattice or a graph, or their basins.
// It is L + shift * w or, with no shift, L with the heaviest node grounded. A negative shift serves a count.
#pragma once
#include "base/noise.h"
#include "coarse/factor.h"
#if SAMPLES_IN_LANES
#include "coarse/panels.h"
#endif

#define COARSE_WEIGHT ((Real)0.7)    // of the basins beside the diagonal; convergence is flat from 0.5 to 1
#define PINNED_MASS ((Real)INFINITY) // marks a node that stays at zero, and keeps noise off it

#ifndef HAS_NEAR_ELIMINATION
#define HAS_NEAR_ELIMINATION 0
#endif

INLINE Elimination elimination_of_lane(const Stage *stage, const Tile *t, int lane) {
    const int nodes = t->sample->nodes;
    if (HAS_NEAR_ELIMINATION && nodes <= stage->near_nodes)
        return elimination_at(ARRAY(Real, near_elimination), stage->near_nodes, 1, nodes);
    Real *memory =
        stage->width > 1 ? t->interleaved + (ptrdiff_t)(t->lane + lane) * INTERLEAVED_RUN : ARRAY(Real, elimination);
    return elimination_at(memory, stage->pattern.nodes, stage->width, nodes);
}

INLINE Elimination elimination_of(const Stage *stage, const Tile *t) { return elimination_of_lane(stage, t, 0); }

// Where each state is a node. The nodes before them are the groups of a hierarchy, which have no mass and no load.
INLINE int first_state_node(const Stage *stage) { return stage->pattern.nodes - (int)stage->space.true_states; }

INLINE bool needs_ground(const Sample *s) { return s->shift == 0 && !s->holds_states; }

// Of a lattice or a graph, between states x and y.
INLINE double edge_conductance(const Stage *stage, const double *boltzmann, int64_t edge, int x, int y) {
    const Graph *graph = &stage->space.graph;
    if (graph->conductance) return graph->conductance[edge];
    const double by_rule = conductance_of(boltzmann[x], boltzmann[y], stage->space.rule);
    return graph->attempt ? by_rule * graph->attempt[edge] : by_rule;
}

// A state hangs from its group by its row's one entry. If it is the ground, that entry is the group's leak.
INLINE void copy_given_row(const Pattern *p, const Elimination *e, const Sample *s, int node) {
    const FactorRow row = row_of(p, node, false);
    for (int j = 0; j < row.length; j++) e->factor[row.start + j] = node == s->ground ? 0 : p->given[row.start + j];
    const bool holds_ground = s->ground >= 0 && p->column[p->column_start[s->ground]] == node;
    e->leak[node] = node == s->ground ? 1 : holds_ground ? p->given[p->row_start[s->ground]] : s->shift * e->mass[node];
}

// A GROUP pass covers this many lanes. Those past the batch's end repeat its last sample.
INLINE int group_lanes(const Stage *stage) { return SAMPLES_IN_LANES ? stage->width : 1; }
INLINE int lane_sample(const Tile *t, int lane) { return lane < t->lanes ? lane : t->lanes - 1; }

INLINE bool group_is_stale(const Stage *stage, const Tile *t) {
    bool stale = false;
    for (int lane = 0; lane < group_lanes(stage); lane++) stale |= t->sample[lane_sample(t, lane)].stale;
    return stale;
}

#if SAMPLES_IN_LANES
INLINE dvec plain_lanes(const Tile *t) { RETURN_LANES(dvec, t->sample[lane_sample(t, l)].plain_pivots); }
INLINE dvec lenient_lanes(const Tile *t) { RETURN_LANES(dvec, t->sample[lane_sample(t, l)].lenient_count); }
INLINE dvec pole_lanes(const Tile *t) { RETURN_LANES(dvec, -t->sample[lane_sample(t, l)].shift); }
#endif

// A GPU comes here only for basins, and has factor_dense and solve_dense of its own.
INLINE void factor_group(const Stage *stage, Tile *t, const Elimination *e, int from, int to) {
#if SAMPLES_IN_LANES
    if (stage->width > 1) {
        const dvec plain = plain_lanes(t);
        factor_rows_of_lanes(stage, t, e, false, from, to, l_any(plain > 0.0) ? &plain : NULL);
        return;
    }
    const Real plain = 1;
    if (has_basins(stage))
        factor_by_panels(stage, t, e, true, from, to, NULL);
    else
        factor_by_panels(stage, t, e, false, from, to, t->sample->plain_pivots ? &plain : NULL);
#else
    (void)stage;
    factor_dense(t, e, {from, to < e->nodes ? to : e->nodes});
#endif
}

// Factors the rows from `to` - 1 down to `from`.
INLINE void factor_nodes(const Stage *stage, Tile *t, int from, int to) {
    if (!group_is_stale(stage, t)) return;
    const Elimination e = elimination_of(stage, t);
    factor_group(stage, t, &e, from, to);
    team_sync(t); // all have read `stale`
    for (int lane = 0; from == 0 && team_rank(t) == 0 && lane < group_lanes(stage); lane++)
        t->sample[lane_sample(t, lane)].stale = false;
}

INLINE void count_pivots_of(const Stage *stage, Tile *t, const Elimination *e) {
    Real growth;
    const Real negative =
        count_rows_of_one(stage, t, e, t->sample->plain_pivots, t->sample->lenient_count, -t->sample->shift, &growth);
    if (team_rank(t) > 0 || e->nodes == 0) return;
    t->sample->negative_pivots = (int)negative;
    t->sample->growth = growth;
}

INLINE void count_pivots(const Stage *stage, Tile *t) {
    const Elimination e = elimination_of(stage, t);
#if SAMPLES_IN_LANES
    if (stage->width > 1) {
        dvec growth;
        const dvec negative =
            count_rows_of_lanes(stage, t, &e, plain_lanes(t), lenient_lanes(t), pole_lanes(t), &growth);
        for (int lane = 0; lane < t->lanes; lane++) {
            t->sample[lane].negative_pivots = (int)negative[lane];
            t->sample[lane].growth = growth[lane];
        }
        return;
    }
#endif
    count_pivots_of(stage, t, &e);
}

// Returns load.x.
INLINE Real solve_one_sample(const Stage *stage, Tile *t, const Elimination *e, bool normalise) {
#if SAMPLES_IN_LANES
    if (!has_basins(stage)) return solve_rows_of_one(stage, t, e, false, normalise);
    return solve_rows_of_one(stage, t, e, true, normalise);
#else
    return solve_dense(stage, t, e, normalise);
#endif
}

INLINE void solve_nodes(const Stage *stage, Tile *t, bool normalise) {
    const Elimination e = elimination_of(stage, t);
    for (int lane = 0; team_rank(t) == 0 && lane < group_lanes(stage); lane++) {
        const int ground = t->sample[lane_sample(t, lane)].ground;
        if (ground >= 0) e.x[spread(&e, ground) + lane] = 0;
    }
    if (is_fine(stage))
        EACH_SHARE(group, first_state_node(stage)) e.x[group] = 0;
    team_sync(t);
#if SAMPLES_IN_LANES
    if (stage->width > 1) {
        const dvec load_times_x = solve_rows_of_lanes(stage, t, &e, false, normalise);
        for (int lane = 0; lane < t->lanes; lane++) t->sample[lane].coarse_rz = load_times_x[lane];
        return;
    }
#endif
    const Real load_times_x = solve_one_sample(stage, t, &e, normalise);
    if (team_rank(t) == 0) t->sample->coarse_rz = stage->space.folded ? load_times_x / 2 : load_times_x;
    team_sync(t);
}

// From the sums by label. With no field, it includes its mirror image's.
INLINE Real load_of_node(const Stage *stage, const Tile *t, int node) {
    const Real *sum = ARRAY(Real, small.sums);
    return sum[node] + (stage->space.folded ? (Real)t->sample->sign * sum[node ^ 1] : 0);
}

INLINE void solve_coarse(const Stage *stage, Tile *t, bool normalise) {
    const Elimination e = elimination_of(stage, t);
    EACH_SHARE(i, e.nodes) e.x[i] = e.mass[i] == PINNED_MASS ? 0 : load_of_node(stage, t, i);
    team_sync(t);
    solve_nodes(stage, t, normalise);
}

// The solution at a node, kept to the sample's sector.
INLINE Real node_value(const Stage *stage, const Elimination *e, int sign, int node) {
    return stage->space.folded ? (e->x[node] + (Real)sign * e->x[node ^ 1]) / 2 : e->x[spread(e, node)];
}

// How many levels the nodes have in a sector.
INLINE int coarse_levels(const Stage *stage, int nodes, int sign) {
    return (nodes >> stage->space.folded) - (sign > 0);
}

// Sets x to noise that gives every coarse mode a like share, on the D_LANES nodes of one block.
INLINE void put_noise(const Elimination *e, int block, int draw) {
    const int first = block * D_LANES;
    uint32_t word[4];
    random_words(word, (Index)first, draw);
    EACH_LANE(l, D_LANES) {
        const ptrdiff_t at = spread(e, first + l);
        if (first + l < e->nodes) e->x[at] = (Real)noise_word(word, l) * (Real)0x1p-31 / sqrt(e->mass[at]);
    }
}

INLINE int noise_blocks(const Elimination *e) { return (e->nodes + D_LANES - 1) / D_LANES; }
