// Factors a graph's flows by the elimination of Grassmann, Taksar and Heyman.
// Removing a node k adds in(i -> k) out(k -> j) / pivot to the link i -> j, where the pivot is the sum of k's outs and
// its leak.
#include "sparse/flow_factor.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

bool plan_flow_factor(FlowFactor *f, const WeightedGraph *graph, const int *node_of_state) {
    const size_t nodes = (size_t)graph->states;
    *f = (FlowFactor){.graph = graph, .node_of_state = node_of_state};
    if (!sparse_symbolic(&f->symbolic, graph->states, &graph->adjacency, node_of_state) ||
        !place_edges(&f->symbolic, graph->edges, graph->ends, node_of_state))
        return false;
    f->entry = malloc((f->symbolic.row_start[nodes] + 1) * sizeof(FlowEntry));
    f->by_column = malloc(nodes * sizeof(FlowEntry));
    f->by_position = malloc(nodes * sizeof(FlowEntry));
    f->pivot = malloc(nodes * sizeof(double));
    f->leak = malloc(nodes * sizeof(double));
    f->y = malloc(nodes * sizeof(double));
    return f->entry && f->by_column && f->by_position && f->pivot && f->leak && f->y;
}

static void enter_flows(const FlowFactor *f, const Flow *flow, const bool *is_pinned) {
    for (int x = 0; x < f->symbolic.nodes; x++) f->leak[f->node_of_state[x]] = is_pinned && is_pinned[x];
    memset(f->entry, 0, f->symbolic.row_start[f->symbolic.nodes] * sizeof(FlowEntry));
    for (int64_t edge = 0; edge < f->graph->edges; edge++) {
        const int *end = f->graph->ends + 2 * edge;
        if (is_pinned && (is_pinned[end[0]] || is_pinned[end[1]])) {
            if (!is_pinned[end[0]]) f->leak[f->node_of_state[end[0]]] += flow[edge].forth;
            if (!is_pinned[end[1]]) f->leak[f->node_of_state[end[1]]] += flow[edge].back;
            continue;
        }
        const bool starts_at_row = f->node_of_state[end[0]] > f->node_of_state[end[1]];
        f->entry[f->symbolic.entry_of_edge[edge]] = starts_at_row ? (FlowEntry){flow[edge].forth, flow[edge].back}
                                                                  : (FlowEntry){flow[edge].back, flow[edge].forth};
    }
}

// The rows of a row_run share their columns, so they are summed before they are scattered.
static void take_row_run(const FlowFactor *f, const RowRun *row_run) {
    FlowEntry *restrict sum = f->by_position;
    const int count = row_run->position, *column = columns_of(&f->symbolic, row_run->last);
    memset(sum, 0, count * sizeof *sum);
    for (int k = row_run->first; k <= row_run->last; k++) {
        const FlowEntry *restrict removed = f->entry + f->symbolic.row_start[k];
        const FlowEntry own = removed[count];
        for (int j = 0; j < count; j++) {
            sum[j].out += own.in * removed[j].out;
            sum[j].in += own.out * removed[j].in;
        }
    }
    for (int j = 0; j < count; j++) {
        f->by_column[column[j]].out += sum[j].out;
        f->by_column[column[j]].in += sum[j].in;
    }
}

void factor_flows(FlowFactor *f, const Flow *flow, const bool *is_pinned) {
    const Symbolic *s = &f->symbolic;
    enter_flows(f, flow, is_pinned);
    for (int row = s->nodes - 1; row >= 0; row--) {
        FlowEntry *entry = f->entry + s->row_start[row];
        const int length = length_of(s, row), *column = columns_of(s, row);
        for (int j = 0; j < length; j++) f->by_column[column[j]] = entry[j];
        for (int64_t at = s->row_run_start[row]; at < s->row_run_start[row + 1]; at++) take_row_run(f, &s->row_run[at]);
        double pivot = f->leak[row];
        for (int j = 0; j < length; j++) pivot += f->by_column[column[j]].out;
        for (int j = 0; j < length; j++)
            entry[j] = (FlowEntry){f->by_column[column[j]].out / pivot, f->by_column[column[j]].in};
        for (int j = 0; is_pinned && j < length; j++) f->leak[column[j]] += entry[j].in * (f->leak[row] / pivot);
        f->pivot[row] = pivot;
    }
}

void solve_flows(FlowFactor *f, const double *load, double ground, double *y) {
    const Symbolic *s = &f->symbolic;
    double total = 0, weakest = INFINITY;
    for (int x = 0; x < s->nodes; x++) total += fabs(f->y[f->node_of_state[x]] = load[x]);
    for (int row = 1; row < s->nodes; row++) weakest = f->pivot[row] < weakest ? f->pivot[row] : weakest;
    f->noise = DBL_EPSILON * total / weakest;
    for (int row = s->nodes - 1; row > 0; row--)
        for (int j = 0; j < length_of(s, row); j++)
            f->y[columns_of(s, row)[j]] += f->entry[s->row_start[row] + j].out * f->y[row];
    f->y[0] = ground;
    for (int row = 1; row < s->nodes; row++) {
        double inflow = f->y[row];
        for (int j = 0; j < length_of(s, row); j++)
            inflow += f->entry[s->row_start[row] + j].in * f->y[columns_of(s, row)[j]];
        f->y[row] = inflow / f->pivot[row];
    }
    for (int x = 0; x < s->nodes; x++) y[x] = f->y[f->node_of_state[x]];
}

void integrate_until_lost(FlowFactor *f, const double *load, double *integral) {
    const Symbolic *s = &f->symbolic;
    for (int x = 0; x < s->nodes; x++) f->y[f->node_of_state[x]] = load[x];
    for (int row = s->nodes - 1; row >= 0; row--) {
        f->y[row] /= f->pivot[row];
        for (int j = 0; j < length_of(s, row); j++)
            f->y[columns_of(s, row)[j]] += f->entry[s->row_start[row] + j].in * f->y[row];
    }
    for (int row = 1; row < s->nodes; row++)
        for (int j = 0; j < length_of(s, row); j++)
            f->y[row] += f->entry[s->row_start[row] + j].out * f->y[columns_of(s, row)[j]];
    for (int x = 0; x < s->nodes; x++) integral[x] = f->y[f->node_of_state[x]];
}

void free_flow_factor(FlowFactor *f) {
    free_symbolic(&f->symbolic);
    free(f->entry), free(f->by_column), free(f->by_position), free(f->pivot), free(f->leak), free(f->y);
    *f = (FlowFactor){0};
}
