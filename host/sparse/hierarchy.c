// Coarsens a graph until it is small, chooses the top, and numbers the nodes from there down.
#include "sparse/hierarchy.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "sparse/ordering.h"

// A smooth mode changes within groups too, so the top is too stiff for it. This saves a solid a third of its
// iterations.
#define TOP_SOFTNESS 0.4

static const WeightedGraph *graph_below(const Hierarchy *h, int level) {
    return level == 0 ? h->graph : &h->level[level - 1].coarse;
}

static const WeightedGraph *top_graph(const Hierarchy *h) { return &h->level[h->top].coarse; }

static bool is_within(Fill fill, Fill bound) { return fill.entries <= bound.entries && fill.work <= bound.work; }

// A fill grows as a power of the size: its work as 1 for a tree, 2 for a solid, and 3 for a random graph.
static Fill scaled_fill(Fill fill, double power, double growth) {
    return (Fill){fill.entries * pow(growth, (power + 1) / 2), fill.work * pow(growth, power)};
}

// Moves the top down, for as long as its fill allows. Ordering a level that fills in is slow, so none is tried that
// the last two show to be out of bounds.
static bool choose_top(Hierarchy *h, Fill bound) {
    Fill last = {0};
    double last_states = 1, power = 1;
    for (int level = h->levels - 1; level >= 0; level--) {
        const WeightedGraph *graph = &h->level[level].coarse;
        if (!is_within(scaled_fill(last, power, graph->states / last_states), bound)) break;
        int *node = malloc((size_t)graph->states * sizeof *node);
        Fill fill;
        if (!node || !order_by_minimum_degree(graph->states, &graph->adjacency, node, &fill)) {
            free(node);
            return false;
        }
        if (last.work > 0) power = fmin(3, fmax(1, log(fill.work / last.work) / log(graph->states / last_states)));
        last = fill;
        last_states = graph->states;
        if (!is_within(fill, bound)) {
            free(node);
            break;
        }
        free(h->node_of_top);
        h->node_of_top = node;
        h->top = level;
        h->top_fill = fill;
    }
    h->likely_whole = scaled_fill(last, power, h->graph->states / last_states);
    return true;
}

bool find_hierarchy(Hierarchy *h, const WeightedGraph *graph, Fill bound) {
    *h = (Hierarchy){.graph = graph};
    for (const WeightedGraph *fine = graph; fine->states > 1; fine = graph_below(h, h->levels))
        if (!aggregate(fine, &h->level[h->levels++])) return false;
    return choose_top(h, bound);
}

void free_hierarchy(Hierarchy *h) {
    for (int level = 0; level < h->levels; level++) free_aggregation(&h->level[level]);
    free(h->node_of_top);
}

// How much stiffer than the graph its hierarchy may be: each level shortens a path to half, and a loose state may tie
// its group to all of its neighbours. The conductances are divided by this, so that estimates of the error hold.
static double stiffness(const Hierarchy *h) {
    double most = ldexp(4, h->top + 1);
    for (int level = 0; level <= h->top; level++) most = fmax(most, h->level[level].looseness);
    return most;
}

// An edge is routed up the levels, across, and down. No link carries more than its own conductance.
double hierarchy_condition(const Hierarchy *h) { return (2 * h->top + 3) * stiffness(h) / TOP_SOFTNESS; }

static void add_link(WeightedGraph *links, int from, int to, double conductance) {
    links->ends[2 * links->edges] = from;
    links->ends[2 * links->edges + 1] = to;
    links->conductance[links->edges++] = conductance;
}

static void list_links(const Hierarchy *h, WeightedGraph *links) {
    const WeightedGraph *top = top_graph(h);
    const double scale = 1 / stiffness(h);
    for (int64_t edge = 0; edge < top->edges; edge++)
        add_link(links, h->node_of_top[top->ends[2 * edge]], h->node_of_top[top->ends[2 * edge + 1]],
                 scale * TOP_SOFTNESS * top->conductance[edge]);
    for (int level = h->top, first_above = 0; level >= 0; level--) {
        const Aggregation *a = &h->level[level];
        const int first = first_above + a->coarse.states;
        for (int x = 0; x < graph_below(h, level)->states; x++)
            add_link(links, first + x, level == h->top ? h->node_of_top[a->group[x]] : first_above + a->group[x],
                     scale * a->outflow[x]);
        first_above = first;
    }
}

static bool enter_links(Symbolic *symbolic, const WeightedGraph *links, int *node) {
    for (int i = 0; i < links->states; i++) node[i] = i;
    Adjacency adjacency;
    const bool fits = find_adjacency(&adjacency, links->states, links->edges, links->ends) &&
                      sparse_symbolic(symbolic, links->states, &adjacency, node);
    free_adjacency(&adjacency);
    if (!fits || !place_edges(symbolic, links->edges, links->ends, node)) return false;
    symbolic->given = calloc(symbolic->row_start[symbolic->nodes], sizeof(double));
    for (int64_t link = 0; symbolic->given && link < links->edges; link++)
        symbolic->given[symbolic->entry_of_edge[link]] = links->conductance[link];
    free(symbolic->entry_of_edge);
    symbolic->entry_of_edge = NULL;
    return symbolic->given != NULL;
}

bool hierarchy_symbolic(Symbolic *symbolic, const Hierarchy *h) {
    int nodes = h->graph->states;
    for (int level = 0; level <= h->top; level++) nodes += h->level[level].coarse.states;
    const size_t most_links = (size_t)nodes + top_graph(h)->edges;
    WeightedGraph links = {nodes, .ends = malloc(2 * most_links * sizeof(int)),
                           .conductance = malloc(most_links * sizeof(double))};
    int *node = malloc((size_t)nodes * sizeof *node);
    bool fits = node && links.ends && links.conductance;
    if (fits) list_links(h, &links);
    fits = fits && enter_links(symbolic, &links, node);
    free(node), free(links.ends), free(links.conductance);
    return fits;
}
