// Puts a problem's shared structure where a back end can read it.
#include "solver/placement.h"

#include <stdlib.h>

enum { ALIGNMENT = 128 };

// The arrays share one allocation, as freeing each would wait for the device. A first sweep only adds up their sizes.
static void *reserve(Placed *placed, size_t bytes) {
    void *memory = placed->memory ? placed->memory + placed->bytes : NULL;
    placed->bytes += (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return memory;
}

static const void *place(Placed *placed, Backend *backend, const void *array, size_t bytes) {
    if (!array || !backend->traits.remote) return array;
    void *copy = reserve(placed, bytes);
    if (copy) backend->upload(backend, copy, array, bytes);
    return copy;
}

#define PLACE(array, count) place(placed, backend, array, (size_t)(count) * sizeof *(array))

static bool place_products(Placed *placed, Backend *backend, const Problem *problem, const Structure *s) {
    const Network *network = &problem->network;
    const Adjacency *adjacency = &s->adjacency;
    const int edges = (int)network->edges, states = (int)problem->states;
    int *start = malloc(((size_t)edges + 1) * sizeof *start);
    double *sign = malloc(2 * (size_t)edges * sizeof *sign), *flow = malloc(2 * (size_t)edges * sizeof *flow);
    const bool fits = start && sign && flow;
    if (fits) {
        for (int edge = 0; edge <= edges; edge++) start[edge] = 2 * edge;
        for (int end = 0; end < 2 * edges; end++) sign[end] = end % 2 ? -1 : 1;
        for (int x = 0; x < states; x++)
            for (int at = adjacency->start[x]; at < adjacency->start[x + 1]; at++) {
                const size_t edge = (size_t)adjacency->edge[at];
                flow[at] = network->ends[2 * edge] == x ? network->conductance[edge] : -network->conductance[edge];
            }
        const Graph *graph = &placed->graph;
        placed->incidence = (SparseMatrix){
            edges, states, 2 * edges, PLACE(start, edges + 1), graph->ends, PLACE(sign, 2 * edges), NULL};
        placed->outflow =
            (SparseMatrix){states, edges, 2 * edges, graph->move_start, graph->move_edge, PLACE(flow, 2 * edges), NULL};
        placed->graph.slope = reserve(placed, edges * sizeof(double));
        backend->wait(backend);
    }
    free(start), free(sign), free(flow);
    return fits;
}

static void place_tree_levels(Placed *placed, Backend *backend, const Structure *s) {
    const TreeLevels *tree_levels = &s->tree_levels;
    const int nodes = placed->pattern.nodes;
    placed->pattern.schedule = (Schedule){.tree_levels = tree_levels->count,
                                          .size = tree_levels->size,
                                          .first_bundle = PLACE(tree_levels->first_bundle, tree_levels->count + 1),
                                          .bundle = PLACE(tree_levels->bundle, tree_levels->bundles),
                                          .slot = PLACE(tree_levels->slot, nodes),
                                          .state = PLACE(tree_levels->state, nodes),
                                          .front = PLACE(tree_levels->front, tree_levels->fronts),
                                          .source = PLACE(tree_levels->source, tree_levels->sources)};
}

static Fourier place_fourier(Placed *placed, Backend *backend, Fourier fourier) {
    fourier.root = PLACE(fourier.root, fourier.length);
    fourier.place = PLACE(fourier.place, fourier.length);
    return fourier;
}

static Field place_field(Placed *placed, Backend *backend, Field field) {
    const size_t frequencies = (size_t)field.period / 2 + 1;
    field.amplitude = PLACE(field.amplitude, frequencies * frequencies);
    field.down = place_fourier(placed, backend, field.down);
    field.along = place_fourier(placed, backend, field.along);
    return field;
}

static void place_pattern(Placed *placed, Backend *backend, const Problem *problem, const Structure *s) {
    const Symbolic *symbolic = &s->symbolic;
    const int nodes = symbolic->nodes;
    const size_t padded = problem->states + STATE_PADDING;
    const bool remote = backend->traits.remote;
    const int64_t *row_run_start = remote ? s->tree_levels.row_run_start : symbolic->row_run_start;
    const RowRun *row_run = remote ? s->tree_levels.row_run : symbolic->row_run;
    placed->pattern = (Pattern){.nodes = nodes,
                                .hanging_rows = symbolic->hanging_rows,
                                .row_start = PLACE(symbolic->row_start, nodes + 1),
                                .column_start = PLACE(symbolic->column_start, nodes),
                                .column = PLACE(symbolic->column, symbolic->columns),
                                .row_run_start = PLACE(row_run_start, nodes + 1),
                                .row_run = PLACE(row_run, row_run_start[nodes]),
                                .node_of_state = PLACE(s->node_of_state, padded),
                                .entry_of_edge = PLACE(symbolic->entry_of_edge, s->edges),
                                .given = PLACE(symbolic->given, symbolic->row_start[nodes])};
}

static void place_graph(Placed *placed, Backend *backend, const Problem *problem, const Structure *s) {
    const size_t padded = problem->states + STATE_PADDING;
    const bool needs_ends = !backend->traits.remote || has_own_rates(problem);
    placed->graph =
        (Graph){.edges = s->edges,
                .ends = needs_ends ? PLACE(s->ends, 2 * s->edges) : NULL,
                .conductance = PLACE(problem->network.conductance, s->edges),
                .attempt = PLACE(problem->network.attempt, s->edges),
                .move_start = PLACE(s->adjacency.start, padded + 1),
                .move_state = PLACE(s->adjacency.state, 2 * s->edges),
                .move_edge = PLACE(s->adjacency.edge, 2 * s->edges),
                .slices = {PLACE(s->sliced.start, 2 * s->sliced.slices + 1), PLACE(s->sliced.target, s->sliced.moves),
                           PLACE(s->sliced.value, s->sliced.moves)},
                .span = problem->network.span};
    placed->exits = PLACE(s->exits, padded / STATE_PADDING * STATE_PADDING);
}

// The basins' pattern is full, which needs no arrays.
static bool place_arrays(Placed *placed, Backend *backend, const Problem *problem, const Structure *s) {
    const bool remote = backend->traits.remote;
    place_graph(placed, backend, problem, s);
    if (s->preconditioner == PRECONDITION_BASINS) return true;
    place_pattern(placed, backend, problem, s);
    if (remote) place_tree_levels(placed, backend, s);
    if (remote && problem->field) placed->field = place_field(placed, backend, *problem->field);
    return !(remote && has_own_rates(problem)) || place_products(placed, backend, problem, s);
}

bool place_structure(Placed *placed, Backend *backend, const Problem *problem, const Structure *s) {
    *placed = (Placed){.symbolic = &s->symbolic};
    if (!eliminates_states(problem)) return true;
    if (!place_arrays(placed, backend, problem, s)) return false;
    if (!backend->traits.remote) return true;
    placed->memory = backend->allocate(backend, placed->bytes);
    placed->bytes = 0;
    return placed->memory && place_arrays(placed, backend, problem, s);
}

void release_structure(Placed *placed, Backend *backend) {
    backend->wait(backend);
    backend->forget(backend, &placed->incidence);
    backend->forget(backend, &placed->outflow);
    if (placed->memory) backend->release(backend, placed->memory);
    placed->memory = NULL;
    placed->bytes = 0;
}

Stage placed_stage(const Stage *stage, const Placed *placed) {
    Stage copy = *stage;
    if (!has_basins(stage)) copy.pattern = placed->pattern;
    copy.space.graph = placed->graph;
    copy.space.exits = placed->exits;
    return copy;
}
