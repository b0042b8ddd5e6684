// The preconditioner of a chain that is too well connected to eliminate, and has too many deep traps to group.
// The tree of the strongest edges keeps every barrier, as it holds the lowest pass between any two states.
#include <math.h>
#include <stdlib.h>

#include "sparse/ordering.h"

typedef struct {
    double conductance;
    int64_t edge;
} RankedEdge;

// A state's edge towards the root.
typedef struct {
    int parent, depth;
    double conductance, congestion;
} Branch;

static int stronger_first(const void *first, const void *second) {
    const RankedEdge *x = first, *y = second;
    if (x->conductance != y->conductance) return x->conductance < y->conductance ? 1 : -1;
    return (x->edge > y->edge) - (x->edge < y->edge);
}

// Kruskal's algorithm. It moves the tree's edges to the front of `ranked`.
static void choose_edges(const WeightedGraph *graph, RankedEdge *ranked, int *leader, int *ends) {
    for (int64_t edge = 0; edge < graph->edges; edge++) ranked[edge] = (RankedEdge){graph->conductance[edge], edge};
    qsort(ranked, graph->edges, sizeof *ranked, stronger_first);
    for (int x = 0; x < graph->states; x++) leader[x] = x;
    for (int64_t i = 0, kept = 0; i < graph->edges; i++) {
        const int *end = graph->ends + 2 * ranked[i].edge;
        const int x = leader_of(leader, end[0]), y = leader_of(leader, end[1]);
        if (x == y) continue;
        leader[x] = y;
        ends[2 * kept] = end[0];
        ends[2 * kept + 1] = end[1];
        ranked[kept++] = ranked[i];
    }
}

// Breadth first from state 0.
static void hang_tree(const Adjacency *tree, const RankedEdge *ranked, int *queue, Branch *branch, int *node_of_state) {
    branch[0] = (Branch){.parent = -1};
    queue[0] = 0;
    for (int node = 0, queued = 1; node < queued; node++) {
        const int x = queue[node];
        node_of_state[x] = node;
        for (int at = tree->start[x]; at < tree->start[x + 1]; at++) {
            const int y = tree->state[at];
            if (y == branch[x].parent) continue;
            branch[y] = (Branch){x, branch[x].depth + 1, ranked[tree->edge[at]].conductance, 0};
            queue[queued++] = y;
        }
    }
}

// Each edge is routed through the tree, and loads every branch on the way with its stretch: its own conductance times
// the path's resistance. By Cauchy's inequality, the greatest load bounds the condition.
static double bound_condition(const WeightedGraph *graph, Branch *branch, int *path) {
    double condition = 1;
    for (int64_t edge = 0; edge < graph->edges; edge++) {
        int length = 0;
        double stretch = 0;
        for (int x = graph->ends[2 * edge], y = graph->ends[2 * edge + 1]; x != y;) {
            int *deeper = branch[x].depth > branch[y].depth ? &x : &y;
            path[length++] = *deeper;
            stretch += graph->conductance[edge] / branch[*deeper].conductance;
            *deeper = branch[*deeper].parent;
        }
        for (int i = 0; i < length; i++) condition = fmax(condition, branch[path[i]].congestion += stretch);
    }
    return condition;
}

bool find_spanning_tree(const WeightedGraph *graph, int *node_of_state, SpanningTree *tree) {
    const size_t states = (size_t)graph->states;
    RankedEdge *ranked = malloc(graph->edges * sizeof *ranked);
    Branch *branch = calloc(states, sizeof *branch);
    int *scratch = calloc(states, sizeof *scratch);
    Adjacency adjacency = {0};
    tree->ends = calloc(2 * states, sizeof(int));
    bool fits = ranked && branch && scratch && tree->ends;
    if (fits) choose_edges(graph, ranked, scratch, tree->ends);
    fits = fits && find_adjacency(&adjacency, graph->states, graph->states - 1, tree->ends);
    if (fits) {
        hang_tree(&adjacency, ranked, scratch, branch, node_of_state);
        tree->condition = bound_condition(graph, branch, scratch);
    }
    free(ranked), free(branch), free(scratch), free_adjacency(&adjacency);
    return fits;
}
