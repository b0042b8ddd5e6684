// Fills the elimination with the masses of its nodes, the conductances between them, and their leaks.
#pragma once
#include "coarse/nodes.h"

// Over both halves of a folded cube, whose matrix then has no mixed signs.
INLINE Real flow_between(const Stage *stage, const Tile *t, int from, int to) {
    return ARRAY(Real, flows)[flow_index(stage, t->sample->nodes, from, to)];
}

// A basin and its mirror image have the same mass.
INLINE Real conductance_between(const Stage *stage, const Tile *t, const Elimination *e, int i, int j) {
    const bool are_tied = t->sample->ties_mirrors && j == (i ^ 1);
    return flow_between(stage, t, i, j) + flow_between(stage, t, j, i) + (are_tied ? e->mass[i] : 0);
}

INLINE int heaviest_node(const Elimination *e, int nodes) {
    int heaviest = 0;
    Real most = 0;
    EACH_OF_FEW(i, nodes)
        if (e->mass[spread(e, i)] > most) heaviest = i, most = e->mass[spread(e, i)];
    return heaviest;
}

// Sets the leaks, and returns the node whose edges are to become leaks too, or -1.
INLINE int set_leaks(const Elimination *e, const Sample *s) {
    EACH_OF_FEW(i, s->nodes) e->leak[spread(e, i)] = s->shift * e->mass[spread(e, i)];
    if (!needs_ground(s)) return -1;
    const int ground = heaviest_node(e, s->nodes);
    e->leak[spread(e, ground)] = 1;
    return ground;
}

INLINE void assemble_basins(const Stage *stage, Tile *t, const Elimination *e) {
    Sample *s = t->sample;
    EACH_SHARE(i, s->nodes) e->mass[i] = flow_between(stage, t, i, i);
    team_sync(t);
    if (team_rank(t) == 0) s->ground = set_leaks(e, s);
    team_sync(t);
    const int ground = s->ground;
    EACH_SHARE(i, s->nodes) {
        if (ground >= 0 && i != ground) e->leak[i] += conductance_between(stage, t, e, i, ground);
        Real *row = e->factor + row_start(&stage->pattern, i, true);
        EACH_OF_FEW(j, i) row[j] = i == ground || j == ground ? 0 : conductance_between(stage, t, e, i, j);
    }
}

// ---- Lattices and chains. A GPU has cuda/tree_assembly.cuh for those ----
#if SAMPLES_IN_LANES

INLINE void add_edge(const Elimination *e, int ground, int from, int to, int64_t entry, Real conductance) {
    if (from == ground || to == ground)
        e->leak[spread(e, from + to - ground)] += conductance;
    else
        e->factor[spread(e, entry)] += conductance;
}

// For plain pivots.
INLINE void add_edges_to_leaks(const Pattern *p, const Elimination *e) {
    for (int i = 0; i < e->nodes; i++) {
        const FactorRow row = row_of(p, i, false);
        for (int j = 0; j < row.length; j++) {
            const Real conductance = e->factor[spread(e, row.start + j)];
            e->leak[spread(e, i)] += conductance;
            e->leak[spread(e, column_of(&row, j))] += conductance;
        }
    }
}

INLINE void assemble_states(const Stage *stage, Tile *t, const Elimination *e) {
    const int *node = stage->pattern.node_of_state;
    const double *boltzmann = ARRAY(double, boltzmann);
    Sample *s = t->sample;
    for (int group = 0; group < first_state_node(stage); group++) e->mass[spread(e, group)] = 0;
    for (Index x = 0; x < stage->space.true_states; x++)
        e->mass[spread(e, node[x])] = weight_of(boltzmann[x], stage->space.rule);
    s->ground = set_leaks(e, s);
    if (stage->pattern.given) {
        for (int i = 0; i < stage->pattern.nodes; i++) copy_given_row(&stage->pattern, e, s, i);
        return;
    }
    for (int64_t edge = 0; edge < stage->space.graph.edges; edge++) {
        const int x = stage->space.graph.ends[2 * edge], y = stage->space.graph.ends[2 * edge + 1];
        add_edge(e, s->ground, node[x], node[y], stage->pattern.entry_of_edge[edge],
                 edge_conductance(stage, boltzmann, edge, x, y));
    }
    if (s->plain_pivots) add_edges_to_leaks(&stage->pattern, e);
}

// As assemble_states, for interleaved samples.
INLINE void assemble_lanes(const Stage *stage, Tile *t, Rule rule) {
    const int *node = stage->pattern.node_of_state, *ends = stage->space.graph.ends;
    const Elimination all = elimination_of(stage, t);
    dvec *boltzmann = (dvec *)all.work, *mass = (dvec *)all.mass, *leak = (dvec *)all.leak, ground;
    const double *of_sample[D_LANES];
    EACH_LANE(l, D_LANES)
        of_sample[l] = (const double *)(t->slab + lane_sample(t, l) * stage->slab_bytes + stage->at.boltzmann);
    for (Index x = 0; x < stage->space.true_states; x++) {
        dvec of_state;
        EACH_LANE(l, D_LANES) of_state[l] = of_sample[l][x];
        boltzmann[x] = of_state;
        mass[node[x]] = d_weight(of_state, rule);
    }
    for (int lane = 0; lane < D_LANES; lane++) {
        const Elimination e = elimination_of_lane(stage, t, lane);
        Sample *s = &t->sample[lane_sample(t, lane)];
        ground[lane] = s->ground = set_leaks(&e, s);
    }
    for (int64_t edge = 0; edge < stage->space.graph.edges; edge++) {
        const int x = ends[2 * edge], y = ends[2 * edge + 1];
        dvec conductance = d_conductance(boltzmann[x], boltzmann[y], rule);
        if (stage->space.graph.attempt) conductance *= stage->space.graph.attempt[edge];
        const lvec leaks_from_x = ground == (double)node[y], leaks_from_y = ground == (double)node[x];
        if (l_any(leaks_from_x | leaks_from_y)) {
            leak[node[x]] += d_select(leaks_from_x, conductance, d_splat(0));
            leak[node[y]] += d_select(leaks_from_y, conductance, d_splat(0));
            conductance = d_select(leaks_from_x | leaks_from_y, d_splat(0), conductance);
        }
        ((dvec *)all.factor)[stage->pattern.entry_of_edge[edge]] += conductance;
    }
    for (int lane = 0; lane < D_LANES; lane++) {
        const Elimination e = elimination_of_lane(stage, t, lane);
        if (t->sample[lane_sample(t, lane)].plain_pivots) add_edges_to_leaks(&stage->pattern, &e);
    }
}

INLINE void assemble_sparse(const Stage *stage, Tile *t, const Elimination *e) {
    const int64_t entries = row_start(&stage->pattern, t->sample->nodes, false) * group_lanes(stage);
    for (int64_t i = 0; i < entries; i++) e->factor[i] = 0;
    stage->width > 1 ? assemble_lanes(stage, t, stage->space.rule) : assemble_states(stage, t, e);
}
#endif

INLINE void assemble_nodes(const Stage *stage, Tile *t) {
    if (!group_is_stale(stage, t)) return;
    const Elimination e = elimination_of(stage, t);
    if (has_basins(stage)) assemble_basins(stage, t, &e);
#if SAMPLES_IN_LANES
    if (!has_basins(stage)) assemble_sparse(stage, t, &e);
#endif
}
