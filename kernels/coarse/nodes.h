// The problem that elimination solves: all states of a lattice or chain, or the basins of spins.
// It is L + shift * w or, with no shift, L with the heaviest node grounded.
#pragma once
#include "base/noise.h"
#include "spaces/rules.h"

enum { ROWS_AT_ONCE = 4, FACTOR_AHEAD = 32 };

typedef struct {
    int64_t start;
    int length;
    const int *column;
} FactorRow;

INLINE FactorRow row_of(const Pattern *p, int i, bool full) {
    const FactorRow row = {p->row_start[i], full ? i : (int)(p->row_start[i + 1] - p->row_start[i]),
                           p->column + p->column_start[i]};
    return row;
}

// One sample's view: its entries lie `width` apart.
typedef struct {
    double *mass, *leak, *pivot, *inverse, *anchor, *work, *x, *factor;
    ptrdiff_t width;
} Elimination;

INLINE Elimination elimination_at(const Stage *stage, double *base) {
    const size_t size = (size_t)stage->pattern.nodes * stage->width;
    const Elimination e = {base + NODE_MASS * size,    base + NODE_LEAK * size,   base + NODE_PIVOT * size,
                           base + NODE_INVERSE * size, base + NODE_ANCHOR * size, base + NODE_WORK * size,
                           base + NODE_X * size,       base + NODE_ARRAYS * size, stage->width};
    return e;
}

INLINE Elimination elimination_of(const Stage *stage, const Tile *t) { return elimination_at(stage, t->elimination); }

INLINE double anchor_value_of_one(const Elimination *e, int node) {
    const int anchor = (int)e->anchor[node * e->width];
    return anchor < 0 ? 0 : e->x[anchor * e->width];
}

#define Number double
#define NAMED(name) name##_of_one
#define AT(array, i) (array)[SAMPLES_IN_LANES ? (i) : (i)*e->width]
#define NUMBER(x) ((double)(x))
#define SELECT(condition, yes, no) ((condition) ? (yes) : (no))
#define ROOT sqrt
#define PREFETCH(array, i)
#define TEAM_SUM(x) team_sum(t, x)
#include "coarse/elimination.h"

#if SAMPLES_IN_LANES
INLINE dvec anchor_value_of_lanes(const Elimination *e, int node) {
    const dvec anchor = ((const dvec *)e->anchor)[node];
    return d_select(anchor < 0, d_splat(0), d_gather(e->x, d_max(anchor, d_splat(0))));
}

#define Number dvec
#define NAMED(name) name##_of_lanes
#define AT(array, i) ((dvec *)(array))[i]
#define NUMBER(x) d_splat(x)
#define SELECT d_select
#define ROOT d_sqrt
#define PREFETCH(array, i) prefetch(&AT(array, i))
#define TEAM_SUM(x) (x)
#include "coarse/elimination.h"
#endif

// A GROUP pass covers this many lanes. Those past the batch's end repeat its last sample.
INLINE int group_lanes(const Stage *stage) { return SAMPLES_IN_LANES ? stage->width : 1; }
INLINE int lane_sample(const Tile *t, int lane) { return lane < t->lanes ? lane : t->lanes - 1; }

INLINE bool group_is_stale(const Stage *stage, const Tile *t) {
    bool stale = false;
    for (int lane = 0; lane < group_lanes(stage); lane++) stale |= t->sample[lane_sample(t, lane)].stale;
    return stale;
}

// With no field, flows cover half the cube: add their mirror images. The unfolded matrix has no mixed signs.
INLINE double flow_between(const Stage *stage, const Tile *t, int from, int to) {
    const double *flow = ARRAY(double, flows);
    const int nodes = t->sample->nodes;
    return flow[from * nodes + to] + (stage->space.folded ? flow[(from ^ 1) * nodes + (to ^ 1)] : 0);
}

INLINE int heaviest_node(const Elimination *e, int nodes) {
    int heaviest = 0;
    double most = 0;
    for (int i = 0; i < nodes; i++)
        if (e->mass[i * e->width] > most) heaviest = i, most = e->mass[i * e->width];
    return heaviest;
}

// Sets the leaks, and returns the node whose edges are to become leaks too, or -1.
INLINE int set_leaks(const Elimination *e, const Sample *s) {
    for (int i = 0; i < s->nodes; i++) e->leak[i * e->width] = s->shift * e->mass[i * e->width];
    if (s->shift > 0) return -1;
    const int ground = heaviest_node(e, s->nodes);
    e->leak[ground * e->width] = 1;
    return ground;
}

INLINE void add_edge(const Elimination *e, int ground, int from, int to, int64_t entry, double conductance) {
    if (from == ground || to == ground)
        e->leak[(from + to - ground) * e->width] += conductance;
    else
        e->factor[entry * e->width] += conductance;
}

INLINE void assemble_basins(const Stage *stage, Tile *t, const Elimination *e) {
    Sample *s = t->sample;
    for (int i = 0; i < s->nodes; i++) e->mass[i] = flow_between(stage, t, i, i);
    s->ground = set_leaks(e, s);
    for (int i = 1; i < s->nodes; i++)
        for (int j = 0; j < i; j++)
            add_edge(e, s->ground, i, j, stage->pattern.row_start[i] + j,
                     flow_between(stage, t, i, j) + flow_between(stage, t, j, i));
}

INLINE void assemble_states(const Stage *stage, Tile *t) {
    enum { MOST_LANES = SAMPLES_IN_LANES ? D_LANES : 1 };
    const int *node = stage->pattern.node_of_state, lanes = group_lanes(stage);
    const double *boltzmann[MOST_LANES];
    Elimination e[MOST_LANES];
    int ground[MOST_LANES];
    for (int lane = 0; lane < lanes; lane++) {
        e[lane] = elimination_at(stage, t->elimination + lane);
        boltzmann[lane] = (const double *)(t->slab + lane_sample(t, lane) * stage->slab_bytes + stage->at.boltzmann);
        for (int i = 0; i < stage->pattern.nodes; i++) e[lane].mass[i * e->width] = 0;
        for (size_t x = 0; x < stage->space.true_states; x++)
            e[lane].mass[node[x] * e->width] += weight_of(boltzmann[lane][x], stage->space.rule);
        Sample *s = &t->sample[lane_sample(t, lane)];
        s->ground = ground[lane] = set_leaks(&e[lane], s);
    }
    for (int64_t edge = 0; edge < stage->space.graph.edges; edge++) {
        const int x = stage->space.graph.ends[2 * edge], y = stage->space.graph.ends[2 * edge + 1];
        const int64_t entry = stage->pattern.entry_of_edge[edge];
        for (int lane = 0; entry >= 0 && lane < lanes; lane++)
            add_edge(&e[lane], ground[lane], node[x], node[y], entry,
                     stage->space.graph.conductance
                         ? stage->space.graph.conductance[edge]
                         : conductance_of(boltzmann[lane][x], boltzmann[lane][y], stage->space.rule));
    }
}

INLINE void assemble_nodes(const Stage *stage, Tile *t) {
    if (!group_is_stale(stage, t)) return;
    const Elimination e = elimination_of(stage, t);
    const int64_t entries = stage->pattern.row_start[t->sample->nodes] * group_lanes(stage);
    for (int64_t i = team_rank(t); i < entries; i += team_size(t)) e.factor[SAMPLES_IN_LANES ? i : i * e.width] = 0;
    team_sync(t);
    if (team_rank(t) > 0) return;
    if (has_basins(stage))
        assemble_basins(stage, t, &e);
    else
        assemble_states(stage, t);
}

// Factors the rows from `to` - 1 down to `from`.
INLINE void factor_nodes(const Stage *stage, Tile *t, int from, int to) {
    if (!group_is_stale(stage, t)) return;
    const Elimination e = elimination_of(stage, t);
#if SAMPLES_IN_LANES
    if (stage->width > 1)
        factor_rows_of_lanes(stage, t, &e, from, to);
    else
#endif
        factor_rows_of_one(stage, t, &e, from, to);
    for (int lane = 0; from == 0 && team_rank(t) == 0 && lane < group_lanes(stage); lane++)
        t->sample[lane_sample(t, lane)].stale = false;
}

// From sums by label to the load on each node.
INLINE void unfold_sums(const Stage *stage, Tile *t) {
    const double *sum = ARRAY(double, sums);
    double *load = elimination_of(stage, t).x;
    for (int i = 0; i < t->sample->nodes; i++)
        load[i] = sum[i] + (stage->space.folded ? t->sample->sign * sum[i ^ 1] : 0);
}

INLINE void solve_nodes(const Stage *stage, Tile *t, bool normalise) {
    const Elimination e = elimination_of(stage, t);
    for (int lane = 0; team_rank(t) == 0 && lane < group_lanes(stage); lane++) {
        const int ground = t->sample[lane_sample(t, lane)].ground;
        if (ground >= 0) e.x[ground * e.width + lane] = 0;
    }
    team_sync(t);
#if SAMPLES_IN_LANES
    if (stage->width > 1) {
        const dvec load_times_x = solve_rows_of_lanes(stage, t, &e, false, normalise);
        for (int lane = 0; lane < t->lanes; lane++) t->sample[lane].coarse_rz = load_times_x[lane];
        return;
    }
#endif
    const double load_times_x = is_coarse(stage) ? solve_rows_of_one(stage, t, &e, true, normalise)
                                                 : solve_rows_of_one(stage, t, &e, false, normalise);
    if (team_rank(t) == 0) t->sample->coarse_rz = stage->space.folded ? load_times_x / 2 : load_times_x;
}

// The solution at a node, kept to the sample's sector.
INLINE double node_value(const Stage *stage, const Elimination *e, int sign, int node) {
    return stage->space.folded ? (e->x[node] + sign * e->x[node ^ 1]) / 2 : e->x[node * e->width];
}

// How many levels the nodes have in a sector.
INLINE int coarse_levels(const Stage *stage, int nodes, int sign) {
    return (nodes >> stage->space.folded) - (sign > 0);
}

// Sets x to noise that gives every coarse mode a like share.
INLINE void fill_with_noise(const Elimination *e, int nodes, int draw) {
    for (int first = 0; first < nodes; first += D_LANES) {
        const dvec noise = d_noise((size_t)first, draw);
        EACH_LANE(l, D_LANES) {
            const ptrdiff_t at = (first + l) * e->width;
            if (first + l < nodes) e->x[at] = noise[l] / sqrt(e->mass[at]);
        }
    }
}
