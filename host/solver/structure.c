// Builds a problem's shared structure on the host.
#include "solver/structure.h"

#include <math.h>
#include <stdlib.h>

#include "base/indexing.h"
#include "sparse/ordering.h"

// Past this a chain is solved on two levels. The entries take 8 bytes each.
static const FillBound CHAIN_FILL = {.entries = 1.5e8, .work = 6e10};
enum { CHAIN_COARSE_NODES = 1024 };

static int64_t lattice_exits(const teq_problem *p, int row, int column) {
    const bool inside[LATTICE_DIRECTIONS] = {column + 1 < p->columns, row + 1 < p->rows, column > 0, row > 0};
    int64_t exits = 0;
    for (int k = 0; k < LATTICE_DIRECTIONS; k++) {
        const bool wraps = p->periodic && (k & 1 ? p->rows : p->columns) > 1;
        exits |= inside[k] ? 1 << k : wraps << (k + LATTICE_DIRECTIONS);
    }
    return exits;
}

static bool find_lattice(const teq_problem *p, Structure *s) {
    const int states = (int)p->states;
    s->exits = aligned_alloc(64, ((size_t)states / STATE_PADDING + 1) * STATE_PADDING * sizeof(int64_t));
    s->lattice_ends = malloc(4 * (size_t)states * sizeof(int));
    if (!s->exits || !s->lattice_ends) return false;
    for (int x = 0; x < (states / STATE_PADDING + 1) * STATE_PADDING; x++) {
        s->exits[x] = x < states ? lattice_exits(p, x / p->columns, x % p->columns) : 0;
        for (int k = 0; k < 2 * LATTICE_DIRECTIONS; k++) {
            if (k & 2 || !(s->exits[x] >> k & 1)) continue; // each edge once, forwards
            s->lattice_ends[2 * s->edges] = x;
            s->lattice_ends[2 * s->edges++ + 1] = x + (int)lattice_offset(p->rows, p->columns, k);
        }
    }
    s->exact = true;
    const FillBound any = {INFINITY, INFINITY};
    const bool done = find_adjacency(&s->adjacency, states, s->edges, s->lattice_ends) &&
                      order_by_dissection(p->rows, p->columns, p->periodic, s->node_of_state) &&
                      sparse_symbolic(&s->symbolic, states, &s->adjacency, s->node_of_state, any) == SYMBOLIC_DONE;
    free_adjacency(&s->adjacency);
    return done && place_edges(&s->symbolic, s->edges, s->lattice_ends, s->node_of_state);
}

static bool group_states(const teq_problem *chain, int *node_of_state, Aggregates *aggregates) {
    const Network *network = &chain->network;
    const WeightedGraph graph = {(int)chain->states, network->edges, network->ends, network->conductance};
    const double *energy = chain->model, top = fmin(top_exponent(network->span), HALF_SPAN);
    double *mass = malloc(chain->states * sizeof *mass), lowest = INFINITY;
    if (!mass) return false;
    for (int x = 0; x < graph.states; x++) lowest = fmin(lowest, energy[x]);
    for (int x = 0; x < graph.states; x++) mass[x] = fmax(exp(top + lowest - energy[x]), 1e-300);
    const bool done = aggregate_states(&graph, mass, CHAIN_COARSE_NODES, node_of_state, aggregates);
    free(mass);
    return done;
}

static bool find_graph(const teq_problem *p, Structure *s) {
    const int states = (int)p->states;
    s->edges = p->network.edges;
    if (!find_adjacency(&s->adjacency, states + STATE_PADDING, s->edges, p->network.ends) ||
        !order_by_minimum_degree(states, &s->adjacency, s->node_of_state))
        return false;
    const SymbolicResult result = sparse_symbolic(&s->symbolic, states, &s->adjacency, s->node_of_state, CHAIN_FILL);
    if (result == SYMBOLIC_NO_MEMORY) return false;
    s->exact = result == SYMBOLIC_DONE;
    if (!s->exact) {
        Aggregates aggregates;
        if (!group_states(p, s->node_of_state, &aggregates)) return false;
        if (!full_symbolic(&s->symbolic, aggregates.nodes)) return false;
        s->inner_rate = aggregates.slowest_merge / 10;
    }
    return place_edges(&s->symbolic, s->edges, p->network.ends, s->node_of_state);
}

static void free_structure(Structure *structure) {
    free_symbolic(&structure->symbolic);
    free_adjacency(&structure->adjacency);
    free(structure->node_of_state), free(structure->lattice_ends), free(structure->exits);
    free(structure);
}

bool find_structure(teq_problem *problem) {
    if (problem->structure) return true;
    Structure *s = calloc(1, sizeof *s);
    if (!s) return false;
    const bool cube = problem->space == SPACE_CUBE;
    if (!cube) s->node_of_state = calloc(problem->states + STATE_PADDING, sizeof(int));
    const bool done =
        cube ? full_symbolic(&s->symbolic, problem->states < MOST_BASIN_NODES ? (int)problem->states : MOST_BASIN_NODES)
             : s->node_of_state && (problem->space == SPACE_LATTICE ? find_lattice : find_graph)(problem, s);
    if (!done) {
        free_structure(s);
        return false;
    }
    const Symbolic *symbolic = &s->symbolic;
    s->bytes = (size_t)symbolic->nodes * 36 + symbolic->columns * sizeof(int) +
               symbolic->segment_start[symbolic->nodes] * sizeof(Segment) +
               s->edges * (problem->space == SPACE_GRAPH ? 96 : 16);
    problem->structure = s;
    problem->free_structure = free_structure;
    return true;
}
