// Builds a problem's shared structure on the host.
#include "solver/structure.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/indexing.h"
#include "sparse/ordering.h"

// Modes within a basin of 8 spins are faster than this.
#define INNER_RATE 0.1

// Past this a chain is solved on two levels. The entries take 8 bytes each.
static const FillBound CHAIN_FILL = {.entries = 1.5e8, .work = 6e10};
enum { CHAIN_COARSE_NODES = 1024 };
#define SHALLOW_TRAP 1e-2  // a rate of leaving, down to which groups need no rival
#define TREE_ADVANTAGE 5.0 // as its bound is cautious; at this ratio the two take about as long

// A sample has basins of its own, any two of which may touch.
static bool find_cube(const teq_problem *p, Structure *s) {
    s->preconditioner = PRECONDITION_BASINS;
    return full_symbolic(&s->symbolic, p->states < MOST_BASIN_NODES ? (int)p->states : MOST_BASIN_NODES);
}

static int64_t lattice_exits(const teq_problem *p, int row, int column) {
    const bool inside[LATTICE_DIRECTIONS] = {column + 1 < p->space.columns, row + 1 < p->space.rows, column > 0,
                                             row > 0};
    int64_t exits = 0;
    for (int k = 0; k < LATTICE_DIRECTIONS; k++) {
        const bool wraps = p->space.periodic && (k & 1 ? p->space.rows : p->space.columns) > 1;
        exits |= inside[k] ? 1 << k : wraps << (k + LATTICE_DIRECTIONS);
    }
    return exits;
}

static bool find_lattice(const teq_problem *p, Structure *s) {
    const int states = (int)p->states;
    s->exits = aligned_alloc(64, ((size_t)states / STATE_PADDING + 1) * STATE_PADDING * sizeof(int64_t));
    s->lattice_ends = malloc(4 * (size_t)states * sizeof(int));
    s->node_of_state = calloc(p->states + STATE_PADDING, sizeof(int));
    if (!s->node_of_state || !s->exits || !s->lattice_ends) return false;
    for (int x = 0; x < (states / STATE_PADDING + 1) * STATE_PADDING; x++) {
        s->exits[x] = x < states ? lattice_exits(p, x / p->space.columns, x % p->space.columns) : 0;
        for (int k = 0; k < 2 * LATTICE_DIRECTIONS; k++) {
            if (is_backwards(k) || !(s->exits[x] >> k & 1)) continue; // each edge once, forwards
            s->lattice_ends[2 * s->edges] = x;
            s->lattice_ends[2 * s->edges++ + 1] = x + (int)lattice_offset(p->space.rows, p->space.columns, k);
        }
    }
    s->preconditioner = PRECONDITION_EXACT;
    s->interleaved = true;
    s->ends = s->lattice_ends;
    const FillBound any = {INFINITY, INFINITY};
    const bool done = find_adjacency(&s->adjacency, states, s->edges, s->lattice_ends) &&
                      order_by_dissection(p->space.rows, p->space.columns, p->space.periodic, s->node_of_state) &&
                      sparse_symbolic(&s->symbolic, states, &s->adjacency, s->node_of_state, any) == SYMBOLIC_DONE;
    free_adjacency(&s->adjacency);
    return done && place_edges(&s->symbolic, s->edges, s->lattice_ends, s->node_of_state);
}

static WeightedGraph graph_of(const teq_problem *chain) {
    const Network *network = &chain->network;
    return (WeightedGraph){(int)chain->states, network->edges, network->ends, network->conductance};
}

static bool group_states(const teq_problem *chain, int *node_of_state, Aggregates *aggregates) {
    const Network *network = &chain->network;
    const WeightedGraph graph = graph_of(chain);
    const double *energy = chain->model, top = fmin(top_exponent(network->span), HALF_SPAN);
    double *mass = malloc(chain->states * sizeof *mass), lowest = INFINITY;
    if (!mass) return false;
    for (int x = 0; x < graph.states; x++) lowest = fmin(lowest, energy[x]);
    for (int x = 0; x < graph.states; x++) mass[x] = fmax(exp(top + lowest - energy[x]), 1e-300);
    const bool done = aggregate_states(&graph, mass, chain->most_groups ? chain->most_groups : CHAIN_COARSE_NODES,
                                       node_of_state, aggregates);
    free(mass);
    return done;
}

// Takes the spanning tree if its condition is better than `rival`.
static bool try_tree(const teq_problem *p, Structure *s, double rival) {
    const WeightedGraph graph = graph_of(p);
    const FillBound any = {INFINITY, INFINITY};
    int *node_of_state = calloc(p->states + STATE_PADDING, sizeof(int));
    SpanningTree tree = {0};
    Adjacency adjacency = {0};
    bool fits = node_of_state && find_spanning_tree(&graph, node_of_state, &tree);
    if (fits && tree.condition < rival) {
        s->preconditioner = PRECONDITION_TREE;
        s->condition = tree.condition;
        memcpy(s->node_of_state, node_of_state, p->states * sizeof(int));
        fits = find_adjacency(&adjacency, graph.states, graph.states - 1, tree.ends) &&
               sparse_symbolic(&s->symbolic, graph.states, &adjacency, node_of_state, any) == SYMBOLIC_DONE;
    }
    free(node_of_state), free(tree.ends), free_adjacency(&adjacency);
    return fits;
}

// Groups serve unless they hide deep traps, whose modes the diagonal would have to find.
static bool approximate_graph(const teq_problem *p, Structure *s) {
    Aggregates aggregates;
    s->preconditioner = PRECONDITION_GROUPS;
    if (!group_states(p, s->node_of_state, &aggregates)) return false;
    if (aggregates.slowest_merge < SHALLOW_TRAP && !try_tree(p, s, TREE_ADVANTAGE / aggregates.slowest_merge))
        return false;
    if (s->preconditioner == PRECONDITION_TREE) return true;
    s->inner_rate = aggregates.slowest_merge / 10;
    return full_symbolic(&s->symbolic, aggregates.nodes);
}

static bool find_graph(const teq_problem *p, Structure *s) {
    const int states = (int)p->states;
    s->edges = p->network.edges;
    s->ends = p->network.ends;
    s->node_of_state = calloc(p->states + STATE_PADDING, sizeof(int));
    if (!s->node_of_state || !find_adjacency(&s->adjacency, states + STATE_PADDING, s->edges, p->network.ends) ||
        !order_by_minimum_degree(states, &s->adjacency, s->node_of_state))
        return false;
    const SymbolicResult result = sparse_symbolic(&s->symbolic, states, &s->adjacency, s->node_of_state,
                                                  p->most_groups ? (FillBound){0} : CHAIN_FILL);
    if (result == SYMBOLIC_NO_MEMORY) return false;
    s->preconditioner = PRECONDITION_EXACT;
    if (result == SYMBOLIC_TOO_FULL && !approximate_graph(p, s)) return false;
    return place_edges(&s->symbolic, s->edges, p->network.ends, s->node_of_state);
}

static void free_structure(Structure *structure) {
    free_symbolic(&structure->symbolic);
    free_adjacency(&structure->adjacency);
    free_tiers(&structure->tiers);
    free(structure->node_of_state), free(structure->lattice_ends), free(structure->exits);
    free(structure);
}

bool eliminates_states(const teq_problem *problem) { return problem->space.kind != SPACE_CUBE; }

static bool make_structure(teq_problem *problem) {
    Structure *s = calloc(1, sizeof *s);
    if (!s) return false;
    static bool (*const find[])(const teq_problem *, Structure *) = {
        [SPACE_CUBE] = find_cube, [SPACE_LATTICE] = find_lattice, [SPACE_GRAPH] = find_graph};
    s->inner_rate = INNER_RATE;
    s->condition = 1;
    if (!find[problem->space.kind](problem, s)) {
        free_structure(s);
        return false;
    }
    const Symbolic *symbolic = &s->symbolic;
    s->bytes = (size_t)symbolic->nodes * 36 + symbolic->columns * sizeof(int) +
               symbolic->segment_start[symbolic->nodes] * sizeof(Segment) +
               s->edges * (has_own_rates(problem) ? 96 : 16);
    static _Atomic uint64_t made;
    s->serial = ++made;
    problem->structure = s;
    problem->free_structure = free_structure;
    return true;
}

// A GPU assembles the factor by rows, so it needs each state's edges too.
static bool add_tiers(const teq_problem *problem, Structure *s) {
    const int states = (int)problem->states;
    if (!s->adjacency.start && !find_adjacency(&s->adjacency, states + STATE_PADDING, s->edges, s->ends)) {
        free_adjacency(&s->adjacency);
        return false;
    }
    if (!find_tiers(&s->tiers, &s->symbolic, states, s->node_of_state)) return false;
    s->bytes += s->symbolic.nodes * (sizeof(Slot) + sizeof(int)) + 2 * (states + 2 * s->edges) * sizeof(int) +
                s->tiers.bundles * sizeof(Bundle);
    if (problem->field) s->bytes += (size_t)problem->field->period * problem->field->period / 4 * sizeof(double);
    return true;
}

bool find_structure(teq_problem *problem, bool remote) {
    if (!problem->structure && !make_structure(problem)) return false;
    const bool lacks_tiers = remote && eliminates_states(problem) && problem->structure->tiers.count == 0;
    return !lacks_tiers || add_tiers(problem, problem->structure);
}
