// Any graph: each state has a list of moves. A chain's have their own conductances, and others follow the rule.
#pragma once
#include "spaces/move.h"

INLINE const int64_t *slice_start(const Space *space, Index v) {
    return space->graph.slices.start + 2 * (v * D_LANES / SLICE_STATES);
}

INLINE int graph_move_count(const Surroundings *around, Index v) {
    const int64_t *start = slice_start(around->space, v);
    return (int)(start[around->once ? 1 : 2] - start[0]);
}

INLINE dvec graph_across(const Move *move, const dvec *x) { RETURN_LANES(dvec, ((const double *)x)[move->target[l]]); }

INLINE dvec graph_slope(const Move *move, const dvec *f, Index v) { return f[v] - graph_across(move, f); }

INLINE lvec graph_targets(const Move *move) { RETURN_LANES(lvec, move->target[l]); }

INLINE bool graph_find_move(const Surroundings *around, Index v, int k, Move *move) {
    const Graph *graph = &around->space->graph;
    const int64_t place = (*slice_start(around->space, v) + k) * SLICE_STATES + v * D_LANES % SLICE_STATES;
    move->share = around->once ? 1 : 0.5;
    move->target = graph->slices.target + place;
    if (graph->conductance) {
        move->conductance = d_unaligned(graph->slices.value + place);
    } else {
        move->conductance = d_conductance(around->boltzmann[v], graph_across(move, around->boltzmann), around->rule);
        if (graph->attempt) move->conductance *= d_unaligned(graph->slices.value + place);
    }
    const lvec own = l_lane() + (int64_t)v * D_LANES;
    // A loop fills a short list. Its attempt and its slope are 0, but Glauber's rule gives it 0 / 0 on padding.
    const bool loop_counts = around->rule == RULE_GLAUBER || !(graph->slices.value || around->takes_slopes);
    if (around->once)
        move->conductance = d_select(graph_targets(move) > own, move->conductance, d_splat(0));
    else if (loop_counts && !graph->conductance)
        move->conductance = d_select(graph_targets(move) == own, d_splat(0), move->conductance);
    return true;
}
