// Finds groups of core states that drain slowly, by coarsening the core's links as the solver's hierarchy does.
#include "estimate/slow_groups.h"

#include <stdlib.h>

#include "sparse/aggregation.h"

#define SLOW 20.0 // times the level
enum { BYTES_A_STATE = 100, BYTES_A_LINK = 100 };

// Each state is a group, and mirror images are one.
static bool take_links(Aggregation *a, const Core *core) {
    const size_t links = core->links.count;
    WeightedGraph *graph = &a->coarse;
    *graph = (WeightedGraph){
        (int)core->states.count, 0, malloc(2 * links * sizeof(int)), malloc(links * sizeof(double)), {0}};
    if (!graph->ends || !graph->conductance) return false;
    EACH_IN(CoreEdge, link, core->links) {
        const int from = place_of_node(core, link->from), to = place_of_node(core, link->to);
        if (from == to) continue; // the sink's link to its own image
        graph->ends[2 * graph->edges] = from;
        graph->ends[2 * graph->edges + 1] = to;
        graph->conductance[graph->edges++] = link->conductance;
    }
    Adjacency adjacency;
    const bool fits = find_adjacency(&adjacency, graph->states, graph->edges, graph->ends);
    graph->adjacency = adjacency;
    return fits;
}

// `group` has each state's among those that `next` has joined, and is moved on to the joined ones.
static void note_slow(Core *core, const Aggregation *next, int groups, int *group, double *weight) {
    for (int k = 0; k < groups; k++) weight[k] = 0;
    for (size_t x = 0; x < core->states.count; x++) weight[group[x]] += core->states.at[x].weight;
    for (size_t x = 0; x < core->states.count; x++) {
        CoreState *s = &core->states.at[x];
        if (s->risk == 0 && next->outflow[group[x]] < SLOW * core->level * weight[group[x]])
            s->risk = 1 / weight[group[x]];
        group[x] = next->group[group[x]];
    }
}

bool find_slow_groups(Core *core) {
    const size_t states = core->states.count;
    if (!can_borrow(core->effort, BYTES_A_STATE * states + BYTES_A_LINK * core->links.count)) return false;
    int *group = malloc(states * sizeof *group);
    double *weight = malloc(states * sizeof *weight);
    Aggregation level = {0};
    bool fits = group && weight && take_links(&level, core);
    for (size_t x = 0; fits && x < states; x++) {
        group[x] = (int)x;
        core->states.at[x].risk = 0;
    }
    while (fits && level.coarse.states > 1) {
        Aggregation next;
        fits = aggregate(&level.coarse, &next);
        if (fits) note_slow(core, &next, level.coarse.states, group, weight);
        free_aggregation(&level);
        level = next;
    }
    free_aggregation(&level);
    free(group), free(weight);
    return fits || halt_with_flag(core->effort, TEQ_FLAG_MEMORY);
}
