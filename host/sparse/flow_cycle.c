// A V-cycle of aggregation with Gauss-Seidel sweeps. By factors it is that of Horton and Leutenegger.
#include "sparse/flow_cycle.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sparse/ordering.h"

// Multiply-adds: a whole elimination may cost as much as a slow iteration, and a top as much as one cycle.
#define ANY_WORK 2e8
#define WORK_A_STATE 4e3
#define TOP_WORK_AN_EDGE 30
enum { GUESS_MARGIN = 20 }; // by which the fill of a graph may lie below what its hierarchy suggests

static bool plan_levels(FlowCycle *c, const WeightedGraph *graph, bool may_eliminate) {
    const double most_work = ANY_WORK + WORK_A_STATE * graph->states;
    const bool is_small = may_eliminate && dense_fill(graph->states).work <= most_work;
    if (!is_small && !find_hierarchy(&c->hierarchy, graph, (Fill){INFINITY, TOP_WORK_AN_EDGE * (double)graph->edges}))
        return false;
    c->top = c->hierarchy.top + 1;
    if (!may_eliminate || c->hierarchy.likely_whole.work > GUESS_MARGIN * most_work) return true;
    Fill fill;
    c->node_of_state = malloc((size_t)graph->states * sizeof(int));
    if (!c->node_of_state || !order_by_minimum_degree(graph->states, &graph->adjacency, c->node_of_state, &fill))
        return false;
    if (is_small || fill.work <= most_work) c->top = 0;
    return true;
}

bool plan_flow_cycle(FlowCycle *c, const WeightedGraph *graph, Flow *flow, Correction correction, bool may_eliminate) {
    *c = (FlowCycle){.correction = correction};
    if (!plan_levels(c, graph, may_eliminate)) return false;
    for (int i = 0; i <= c->top; i++) {
        FlowLevel *level = &c->level[i];
        level->graph = i == 0 ? graph : &c->hierarchy.level[i - 1].coarse;
        level->flow = i == 0 ? flow : malloc((level->graph->edges + 1) * sizeof(Flow));
        level->y = malloc((size_t)level->graph->states * sizeof(double));
        level->load = calloc((size_t)level->graph->states, sizeof(double));
        if (!level->flow || !level->y || !level->load) return false;
    }
    return plan_flow_factor(&c->factor, c->level[c->top].graph, c->top ? c->hierarchy.node_of_top : c->node_of_state);
}

// The net flows nearly cancel, and their rounding would drown a weak link's. So it is kept, by Knuth's two-sum.
static void find_load(const FlowLevel *level) {
    const WeightedGraph *graph = level->graph;
    for (int x = 0; x < graph->states; x++) {
        double inflow = 0, lost = 0;
        for (int at = graph->adjacency.start[x]; at < graph->adjacency.start[x + 1]; at++) {
            const int64_t edge = graph->adjacency.edge[at];
            const double term = graph->ends[2 * edge] == x ? -level->flow[edge].net : level->flow[edge].net;
            const double sum = inflow + term, taken = sum - inflow;
            lost += (inflow - (sum - taken)) + (term - taken);
            inflow = sum;
        }
        level->load[x] = inflow + lost;
    }
}

static void relax_state(const FlowLevel *level, int x) {
    const WeightedGraph *graph = level->graph;
    double inflow = level->load[x], out = 0;
    for (int at = graph->adjacency.start[x]; at < graph->adjacency.start[x + 1]; at++) {
        const int64_t edge = graph->adjacency.edge[at];
        const Flow *flow = &level->flow[edge];
        const bool is_first_end = graph->ends[2 * edge] == x;
        out += is_first_end ? flow->forth : flow->back;
        inflow += (is_first_end ? flow->back : flow->forth) * level->y[graph->adjacency.state[at]];
    }
    level->y[x] = inflow / out;
}

static void sum_flows_between_groups(const FlowCycle *c, int i) {
    const FlowLevel *fine = &c->level[i], *coarse = fine + 1;
    const Aggregation *a = &c->hierarchy.level[i];
    memset(coarse->flow, 0, coarse->graph->edges * sizeof(Flow));
    for (int64_t edge = 0; edge < fine->graph->edges; edge++) {
        const int64_t above = a->edge_above[edge];
        if (above < 0) continue;
        const int *end = fine->graph->ends + 2 * edge;
        const Flow given = fine->flow[edge];
        const double forth = given.forth * fine->y[end[0]], back = given.back * fine->y[end[1]];
        const Flow own = c->correction == BY_FACTORS ? (Flow){forth, back, 0}
                                                     : (Flow){given.forth, given.back, given.net + (forth - back)};
        const bool same_way = a->group[end[0]] == coarse->graph->ends[2 * above];
        coarse->flow[above].forth += same_way ? own.forth : own.back;
        coarse->flow[above].back += same_way ? own.back : own.forth;
        coarse->flow[above].net += same_way ? own.net : -own.net;
    }
}

static void cycle_from(FlowCycle *c, int i, bool refactors) {
    const FlowLevel *level = &c->level[i];
    const int states = level->graph->states;
    const double start = c->correction == BY_FACTORS;
    if (c->correction == BY_TERMS) find_load(level);
    if (i == c->top) {
        if (refactors) factor_flows(&c->factor, level->flow, NULL);
        solve_flows(&c->factor, level->load, start, level->y);
        return;
    }
    for (int x = 0; x < states; x++) level->y[x] = start;
    for (int x = 0; x < states; x++) relax_state(level, x);
    sum_flows_between_groups(c, i);
    cycle_from(c, i + 1, refactors);
    for (int x = 0; x < states; x++) {
        const double of_group = level[1].y[c->hierarchy.level[i].group[x]];
        level->y[x] = c->correction == BY_FACTORS ? level->y[x] * of_group : level->y[x] + of_group;
    }
    for (int x = states - 1; x >= 0; x--) relax_state(level, x);
}

const double *run_flow_cycle(FlowCycle *c, bool refactors) {
    cycle_from(c, 0, refactors);
    return c->level[0].y;
}

void free_flow_cycle(FlowCycle *c) {
    for (int i = 0; i <= c->top; i++) {
        if (i > 0) free(c->level[i].flow);
        free(c->level[i].y), free(c->level[i].load);
    }
    free_flow_factor(&c->factor);
    free_hierarchy(&c->hierarchy);
    free(c->node_of_state);
    *c = (FlowCycle){0};
}
