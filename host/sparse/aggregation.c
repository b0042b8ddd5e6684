// Groups the states of a graph along its strong edges.
// Groups grow from pairs. A state that is left over joins the smallest group among its strong neighbours'.
#include "sparse/aggregation.h"

#include <math.h>
#include <stdlib.h>

#define STRONG 0.5 // of a state's strongest conductance
enum { NONE = -1 };

typedef struct {
    int *size, *first_member; // of each group
    int *next_member;         // of each state
} Members;

static void enrol(const Members *members, int *group, int state, int into) {
    group[state] = into;
    members->next_member[state] = members->size[into]++ ? members->first_member[into] : NONE;
    members->first_member[into] = state;
}

// Returns the strongest of the state's conductances.
static double sum_outflow(const WeightedGraph *graph, int x, double *outflow) {
    double sum = 0, strongest = 0;
    for (int at = graph->adjacency.start[x]; at < graph->adjacency.start[x + 1]; at++) {
        const double conductance = graph->conductance[graph->adjacency.edge[at]];
        sum += conductance;
        strongest = conductance > strongest ? conductance : strongest;
    }
    *outflow = sum;
    return strongest;
}

static int choose_partner(const WeightedGraph *graph, const Members *members, const int *group, int x, double strong) {
    int partner = NONE, smallest = graph->states;
    for (int at = graph->adjacency.start[x]; at < graph->adjacency.start[x + 1]; at++) {
        const int y = graph->adjacency.state[at], size = group[y] == NONE ? 0 : members->size[group[y]];
        if (graph->conductance[graph->adjacency.edge[at]] < strong || size >= smallest) continue;
        partner = y;
        smallest = size;
    }
    return partner;
}

static void form_groups(const WeightedGraph *graph, const Members *members, Aggregation *a) {
    for (int x = 0; x < graph->states; x++) a->group[x] = NONE;
    for (int x = 0; x < graph->states; x++) {
        const double strongest = sum_outflow(graph, x, &a->outflow[x]);
        if (a->outflow[x] > a->looseness * strongest) a->looseness = a->outflow[x] / strongest;
        if (a->group[x] != NONE) continue;
        const int partner = choose_partner(graph, members, a->group, x, STRONG * strongest);
        if (a->group[partner] == NONE) enrol(members, a->group, partner, a->coarse.states++);
        enrol(members, a->group, x, a->group[partner]);
    }
}

// `last_edge` has room for each group: the last edge that was made to it.
static void join_groups(const WeightedGraph *graph, const Members *members, int *last_edge, Aggregation *a) {
    WeightedGraph *coarse = &a->coarse;
    for (int from = 0; from < coarse->states; from++) last_edge[from] = NONE;
    for (int from = 0; from < coarse->states; from++) {
        const int64_t first_edge = coarse->edges;
        for (int x = members->first_member[from]; x != NONE; x = members->next_member[x])
            for (int at = graph->adjacency.start[x]; at < graph->adjacency.start[x + 1]; at++) {
                const int to = a->group[graph->adjacency.state[at]];
                if (to == from) a->edge_above[graph->adjacency.edge[at]] = NONE;
                if (to >= from) continue;
                if (last_edge[to] < first_edge) {
                    coarse->ends[2 * coarse->edges] = from;
                    coarse->ends[2 * coarse->edges + 1] = to;
                    coarse->conductance[coarse->edges] = 0;
                    last_edge[to] = (int)coarse->edges++;
                }
                a->edge_above[graph->adjacency.edge[at]] = last_edge[to];
                coarse->conductance[last_edge[to]] += graph->conductance[graph->adjacency.edge[at]];
            }
    }
}

bool aggregate(const WeightedGraph *graph, Aggregation *a) {
    const size_t states = (size_t)graph->states;
    *a = (Aggregation){.group = malloc(states * sizeof(int)),
                       .edge_above = malloc(graph->edges * sizeof(int)),
                       .outflow = malloc(states * sizeof(double)),
                       .looseness = 1,
                       .coarse.ends = malloc(2 * graph->edges * sizeof(int)),
                       .coarse.conductance = malloc(graph->edges * sizeof(double))};
    int *scratch = calloc(4 * states, sizeof(int));
    const bool fits = scratch && a->group && a->edge_above && a->outflow && a->coarse.ends && a->coarse.conductance;
    if (fits) {
        const Members members = {scratch, scratch + states, scratch + 2 * states};
        form_groups(graph, &members, a);
        join_groups(graph, &members, scratch + 3 * states, a);
    }
    free(scratch);
    return fits && find_adjacency(&a->coarse.adjacency, a->coarse.states, a->coarse.edges, a->coarse.ends);
}

void free_aggregation(Aggregation *a) {
    free(a->group), free(a->edge_above), free(a->outflow), free(a->coarse.ends), free(a->coarse.conductance);
    free_adjacency(&a->coarse.adjacency);
    *a = (Aggregation){0};
}
