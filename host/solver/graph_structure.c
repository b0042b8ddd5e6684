// Chooses the preconditioner of a graph or a chain by what each is likely to cost, and builds its pattern.
// An elimination proves its levels, so it is taken unless another is clearly faster. Its ordering is costly, and is
// made only where a guess allows that it will be used.
#include "solver/graph_structure.h"

#include <math.h>
#include <stdlib.h>

#include "sparse/hierarchy.h"
#include "sparse/ordering.h"

// Rounded from times with AVX-512. Only their ratios matter here.
#define MULTIPLY_ADD_SECONDS 0.15e-9
#define ENTRY_SECONDS 1e-9  // in one sweep of a solve
#define STATE_SECONDS 40e-9 // in an iteration on a hierarchy
#define EDGE_SECONDS 8e-9
#define BASIN_STATE_SECONDS 6e-9 // in one on basins
#define BASIN_EDGE_SECONDS 1.5e-9
#define NO_TIME 5e-3 // that anyone would wait for a proof
enum { SOLVES_A_LEVEL = 10, PROOF_IS_WORTH = 2 };
enum { TOP_SHARE = 24 };    // the iterations barely fall with a larger top
enum { GUESS_MARGIN = 20 }; // by which the fill of a graph may lie below what its hierarchy suggests
enum { FEWEST_ITERATIONS = 60, ITERATIONS_A_LAYER = 2, PATIENCE = 5 }; // on basins; the last times the usual
enum { FEWEST_BASINS = 8 };
#define BASINS_A_ROOT_EDGE 2.0 // a solve on so many costs about as much as a product

// Nested dissection takes so many times the entries and the work of its first separator, in two dimensions or three.
static const Fill DISSECTION = {.entries = 30, .work = 40};

// One factor serves the solves, and another the count.
double elimination_seconds(Fill fill, int levels) {
    return 2 * (MULTIPLY_ADD_SECONDS * fill.work + ENTRY_SECONDS * SOLVES_A_LEVEL * levels * fill.entries);
}

double hierarchy_iteration_seconds(const Problem *chain) {
    return STATE_SECONDS * (double)chain->states + EDGE_SECONDS * (double)chain->network.edges;
}

double basin_iteration_seconds(uint64_t states, int64_t edges) {
    return BASIN_STATE_SECONDS * (double)states + BASIN_EDGE_SECONDS * (double)edges;
}

int affordable_basins(uint64_t states, int64_t edges) {
    const double basins = fmax(BASINS_A_ROOT_EDGE * sqrt((double)edges), FEWEST_BASINS);
    return (int)fmin(basins, fmin((double)states, MOST_BASIN_NODES));
}

static double seconds_to_spare(const Problem *chain) {
    return fmax(NO_TIME, PROOF_IS_WORTH * HIERARCHY_ITERATIONS * hierarchy_iteration_seconds(chain));
}

static bool is_worth_eliminating(const Problem *chain, Fill fill, bool prefers_elimination) {
    return can_eliminate(fill) && (prefers_elimination || elimination_seconds(fill, 1) <= seconds_to_spare(chain));
}

// A top that costs a fraction of the iterations.
static Fill bound_of_top(const Problem *chain) {
    if (chain->coarse_room) return (Fill){chain->coarse_room, INFINITY};
    const double seconds = hierarchy_iteration_seconds(chain);
    return (Fill){seconds / TOP_SHARE / ENTRY_SECONDS,
                  seconds * HIERARCHY_ITERATIONS / TOP_SHARE / MULTIPLY_ADD_SECONDS};
}

static bool eliminate_whole(const WeightedGraph *graph, Structure *s) {
    s->preconditioner = PRECONDITION_EXACT;
    s->interleaved = !graph->conductance;
    return sparse_symbolic(&s->symbolic, graph->states, &graph->adjacency, s->node_of_state) &&
           place_edges(&s->symbolic, s->edges, s->ends, s->node_of_state);
}

static bool stand_in(const Hierarchy *hierarchy, Structure *s) {
    s->preconditioner = PRECONDITION_HIERARCHY;
    s->condition = hierarchy_condition(hierarchy);
    if (!hierarchy_symbolic(&s->symbolic, hierarchy)) return false;
    const int states = hierarchy->graph->states;
    // The padding takes a state's node too, as a group has no mass to scale its noise by.
    for (int x = 0; x < states + STATE_PADDING; x++) s->node_of_state[x] = s->symbolic.nodes - states + x % states;
    return true;
}

static bool eliminate_or_stand_in(const Problem *chain, const WeightedGraph *graph, bool prefers_elimination,
                                  Hierarchy *hierarchy, Structure *s) {
    const bool is_forced = chain->coarse_room > 0;
    Fill fill = dense_fill(graph->states);
    const bool needs_guess = is_forced || !(prefers_elimination || is_worth_eliminating(chain, fill, false));
    if (needs_guess && !find_hierarchy(hierarchy, graph, bound_of_top(chain))) return false;
    if (needs_guess) fill = hierarchy->likely_whole;

    const bool is_hopeless = needs_guess && elimination_seconds(fill, 1) > GUESS_MARGIN * seconds_to_spare(chain);
    if (!is_forced && !is_hopeless) {
        if (!order_by_minimum_degree(graph->states, &graph->adjacency, s->node_of_state, &fill)) return false;
        if (is_worth_eliminating(chain, fill, prefers_elimination)) return eliminate_whole(graph, s);
    }
    if (!needs_guess && !find_hierarchy(hierarchy, graph, bound_of_top(chain))) return false;
    if (!is_forced && (is_hopeless || can_eliminate(fill)))
        s->tried_iterations = (int)fmin(1e9, elimination_seconds(fill, 1) / hierarchy_iteration_seconds(chain));
    return stand_in(hierarchy, s);
}

// A layer of a search is a separator, and so is one end of each edge beyond a spanning tree.
static Fill guess_fill(const WeightedGraph *graph, Extent extent) {
    const Fill whole = dense_fill(graph->states);
    const Fill first = dense_fill(fmin(extent.widest, (double)(graph->edges - graph->states + 1)));
    return (Fill){fmin(DISSECTION.entries * first.entries, whole.entries),
                  fmin(DISSECTION.work * first.work, whole.work)};
}

static bool eliminate_or_try_basins(const Problem *problem, const WeightedGraph *graph, Structure *s) {
    Extent extent;
    if (!find_extent(&graph->adjacency, graph->states, &extent)) return false;
    const int usual = FEWEST_ITERATIONS + ITERATIONS_A_LAYER * extent.layers;
    double seconds = fmax(NO_TIME, PROOF_IS_WORTH * usual * basin_iteration_seconds(problem->states, graph->edges));
    if (s->preference == PREFER_NO_BASINS) seconds = seconds_to_spare(problem);
    if (s->preference == PREFER_ELIMINATION) seconds = INFINITY;
    Fill fill = guess_fill(graph, extent);
    if (s->preference != PREFER_BASINS && elimination_seconds(fill, 1) <= seconds) {
        if (!order_by_minimum_degree(graph->states, &graph->adjacency, s->node_of_state, &fill)) return false;
        if (can_eliminate(fill) && elimination_seconds(fill, 1) <= seconds) return eliminate_whole(graph, s);
    }
    free(s->node_of_state);
    s->node_of_state = NULL;
    s->preconditioner = PRECONDITION_BASINS;
    s->usual_iterations = usual;
    s->tried_iterations = PATIENCE * usual;
    return full_symbolic(&s->symbolic, affordable_basins(problem->states, graph->edges));
}

// A hierarchy follows the conductances, so only a chain can have one.
bool find_graph_structure(const Problem *problem, Structure *s) {
    const Network *network = &problem->network;
    WeightedGraph graph = {(int)problem->states, network->edges, network->ends, network->conductance, {0}};
    Hierarchy hierarchy = {0};
    s->edges = network->edges;
    s->ends = network->ends;
    s->node_of_state = calloc(problem->states + STATE_PADDING, sizeof(int));
    bool fits = s->node_of_state && find_adjacency(&graph.adjacency, graph.states + STATE_PADDING, s->edges, s->ends);
    if (fits && has_own_rates(problem) && (s->preference == PREFER_NO_BASINS || s->preference == PREFER_ELIMINATION))
        fits = eliminate_or_stand_in(problem, &graph, s->preference == PREFER_ELIMINATION, &hierarchy, s);
    else if (fits)
        fits = eliminate_or_try_basins(problem, &graph, s);
    free_hierarchy(&hierarchy);
    fits = fits && slice_moves(&s->sliced, graph.states, &graph.adjacency,
                               has_own_rates(problem) ? network->conductance : network->attempt);
    free_adjacency(&graph.adjacency);
    return fits;
}
