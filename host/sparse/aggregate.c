// The coarse level of a chain that is too well connected to eliminate whole.
#include <math.h>
#include <stdlib.h>

#include "sparse/ordering.h"

typedef struct {
    int root, partner; // the group's strongest neighbour
    double rate;       // of leaving for it
} Exit;

typedef struct {
    int *parent;
    double *mass, *strongest;
    Exit *exit;
} Groups;

static int root_of(const Groups *g, int x) { return leader_of(g->parent, x); }

static int faster_first(const void *first, const void *second) {
    const Exit *x = first, *y = second;
    return x->rate != y->rate ? (x->rate < y->rate) - (x->rate > y->rate) : x->root - y->root;
}

// Lists each group's exit, fastest first.
static void find_exits(const WeightedGraph *graph, const Groups *g) {
    const int states = graph->states;
    for (int x = 0; x < states; x++) {
        g->exit[x] = (Exit){x, x, 0};
        g->strongest[x] = -1;
    }
    for (int64_t end = 0; end < 2 * graph->edges; end++) {
        const int from = root_of(g, graph->ends[end]), to = root_of(g, graph->ends[end ^ 1]);
        const double conductance = graph->conductance[end / 2];
        if (from == to || conductance <= g->strongest[from]) continue;
        g->strongest[from] = conductance;
        g->exit[from] = (Exit){from, to, conductance / g->mass[from]};
    }
    int groups = 0;
    for (int x = 0; x < states; x++)
        if (g->parent[x] == x) g->exit[groups++] = g->exit[x];
    qsort(g->exit, groups, sizeof(Exit), faster_first);
}

// A round merges only the faster half, and no group that has grown in it, so that traps stay apart.
static void merge_round(const Groups *g, int most_nodes, Aggregates *a) {
    for (int i = 0, candidates = (a->nodes + 1) / 2; i < candidates && a->nodes > most_nodes; i++) {
        const Exit *exit = &g->exit[i];
        const int into = root_of(g, exit->partner);
        if (g->strongest[exit->root] < 0 || into == exit->root) continue;
        g->parent[exit->root] = into;
        g->mass[into] += g->mass[exit->root];
        g->strongest[into] = -1;
        a->slowest_merge = fmin(a->slowest_merge, exit->rate);
        a->nodes--;
    }
}

bool aggregate_states(const WeightedGraph *graph, double *mass, int most_nodes, int *node_of_state,
                      Aggregates *aggregates) {
    const int states = graph->states;
    const Groups g = {malloc(states * sizeof(int)), mass, malloc(states * sizeof(double)),
                      malloc(states * sizeof(Exit))};
    const bool fits = g.parent && g.strongest && g.exit;
    if (fits) {
        for (int x = 0; x < states; x++) g.parent[x] = x;
        for (*aggregates = (Aggregates){states, 1}; aggregates->nodes > most_nodes;) {
            find_exits(graph, &g);
            merge_round(&g, most_nodes, aggregates);
        }
        for (int x = 0, node = 0; x < states; x++)
            if (g.parent[x] == x) node_of_state[x] = node++;
        for (int x = 0; x < states; x++) node_of_state[x] = node_of_state[root_of(&g, x)];
    }
    free(g.parent), free(g.strongest), free(g.exit);
    return fits;
}
