// The solve of coarse/elimination.h for basins, by a team of whole warps, a panel of rows at a time. The first warp
// solves the panel's triangle in its registers. The whole team then applies the rest of the panel as a product.
#pragma once
#include "cuda/dense_factor.cuh"
#include "cuda/mean.cuh"

// Of (Umax - Umin) / T. A warmer sample of the schemes on pairs does without anchors, which double a solve's work.
#define LEAST_ANCHORED_SPAN 80

INLINE Rows panel_at(const Elimination *e, int first) {
    return {first, first + PANEL_ROWS < e->nodes ? first + PANEL_ROWS : e->nodes};
}

// Of a triangle's row, or 0 beyond its end. With no branch, so that the loads of several turns go out together.
INLINE Real probability_at(const Elimination *e, int row, int column) {
    const bool is_entry = column < row;
    const Real probability = dense_row(e, row)[is_entry ? column : 0];
    return is_entry ? probability : 0;
}

// Adds the panel's x, each times its probability. Two sums take turns, so that a term need not wait for the last.
template <typename Probability>
INLINE Real add_panel(const Elimination *e, Rows panel, Real sum, Probability probability) {
    Real other = 0;
    UNROLL_FOR_NODES
    for (int i = panel.low; i < panel.high; i++) {
        const Real next = other + probability(i) * e->x[i];
        other = sum, sum = next;
    }
    return sum + other;
}

// Passes the panel's loads on to all lower nodes. Returns this thread's share of load.x.
INLINE Real pass_panel_down(Tile *t, const Elimination *e, Rows panel) {
    Real load_times_x = 0;
    if (team_rank(t) < WARP) {
        const int node = panel.low + team_rank(t);
        Real load = node < panel.high ? e->x[node] : 0;
        UNROLL_FOR_NODES
        for (int row = panel.high - 1; row > panel.low; row--)
            load += probability_at(e, row, node) * __shfl_sync(WHOLE_WARP, load, row - panel.low);
        if (node < panel.high) {
            e->x[node] = load;
            load_times_x = load * (load * e->inverse[node]);
        }
    }
    team_sync(t);
    EACH_SHARE(node, panel.low)
        e->x[node] = add_panel(e, panel, e->x[node], [&](int row) { return dense_row(e, row)[node]; });
    team_sync(t);
    return load_times_x;
}

// Of the neighbours that are known so far, for a node that is still to be solved for.
INLINE Mean mean_so_far(const Elimination *e, int node) { return {e->anchor[node], e->x[node], e->work[node]}; }

INLINE void keep_mean(const Elimination *e, int node, Mean mean) {
    e->anchor[node] = mean.anchor, e->x[node] = mean.difference, e->work[node] = mean.weight;
}

// Solves for the panel's nodes, and passes their values on to all higher ones.
INLINE void pass_panel_up(Tile *t, const Elimination *e, Rows panel, bool is_anchored) {
    if (team_rank(t) < WARP) {
        const int node = panel.low + team_rank(t), row = node < panel.high ? node : 0;
        Mean mean = node < panel.high ? mean_so_far(e, node) : Mean{};
        UNROLL_FOR_NODES
        for (int column = panel.low; column < panel.high - 1; column++) {
            const Real probability = probability_at(e, row, column);
            const Real value =
                __shfl_sync(WHOLE_WARP, is_anchored ? value_of(mean) : mean.difference, column - panel.low);
            if (is_anchored)
                join(&mean, value, probability);
            else
                mean.difference += probability * value;
        }
        if (node < panel.high) e->x[node] = value_of(mean);
    }
    team_sync(t);
    EACH_SHARE(place, e->nodes - panel.high) {
        const int node = panel.high + place;
        const Real *row = dense_row(e, node);
        if (!is_anchored) {
            e->x[node] = add_panel(e, panel, e->x[node], [&](int column) { return row[column]; });
            continue;
        }
        Mean mean = mean_so_far(e, node);
        UNROLL_FOR_NODES
        for (int column = panel.low; column < panel.high; column++) join(&mean, e->x[column], row[column]);
        keep_mean(e, node, mean);
    }
    team_sync(t);
}

// Solves in place in e->x, and returns load.x. With `normalise`, x is divided by that.
INLINE Real solve_dense(const Stage *stage, Tile *t, const Elimination *e, bool normalise) {
    Real share = 0;
    KEEP_ROLLED
    for (int first = (e->nodes - 1) / PANEL_ROWS * PANEL_ROWS; first >= 0; first -= PANEL_ROWS)
        share += pass_panel_down(t, e, panel_at(e, first));
    const Real load_times_x = sum_for_all(t, share);
    const Real scale = normalise ? 1 / sqrt(load_times_x) : 1; // by halves, as in solve_rows
    EACH_SHARE(node, e->nodes)                                 // the ground is a neighbour whose value is 0
        keep_mean(e, node, {0, e->x[node] * scale * e->inverse[node] * scale, e->leak[node]});
    const bool is_anchored = !works_on_pairs(stage) || !(t->sample->span < LEAST_ANCHORED_SPAN);
    KEEP_ROLLED
    for (int first = 0; first < e->nodes; first += PANEL_ROWS)
        is_anchored ? pass_panel_up(t, e, panel_at(e, first), true) : pass_panel_up(t, e, panel_at(e, first), false);
    return load_times_x;
}
