// Builds a problem's shared structure on the host.
#include "solver/symbolic_phase.h"

#include <stdlib.h>

#include "base/indexing.h"
#include "solver/graph_structure.h"
#include "sparse/ordering.h"

// A sample has basins of its own, any two of which may touch.
static bool find_cube(const Problem *p, Structure *s) {
    s->preconditioner = PRECONDITION_BASINS;
    const int room = p->coarse_room ? p->coarse_room : MOST_BASIN_NODES;
    return full_symbolic(&s->symbolic, p->states < (size_t)room ? (int)p->states : room);
}

static int moves_of(const Space *space) { return space->layers > 1 ? LATTICE_MOVES : FIRST_LAYER_MOVE; }

static int64_t lattice_exits(const Space *space, int site) {
    int64_t exits = 0;
    for (int k = 0; k < moves_of(space); k++) {
        const Heading heading = heading_of(space, k);
        const int length = (int)heading.length, place = site / (int)heading.stride % length;
        const bool is_at_end = place == (is_backwards(k) ? 0 : length - 1);
        exits |= (heading.wraps ? is_at_end && space->periodic && length > 1 : !is_at_end) << k;
    }
    return exits;
}

static bool find_lattice(const Problem *p, Structure *s) {
    const int states = (int)p->states;
    s->exits = aligned_alloc(64, ((size_t)states / STATE_PADDING + 1) * STATE_PADDING * sizeof(int64_t));
    s->lattice_ends = malloc(moves_of(&p->space) / 2 * (size_t)states * sizeof(int));
    s->node_of_state = calloc(p->states + STATE_PADDING, sizeof(int));
    if (!s->node_of_state || !s->exits || !s->lattice_ends) return false;
    for (int x = 0; x < (states / STATE_PADDING + 1) * STATE_PADDING; x++) {
        s->exits[x] = x < states ? lattice_exits(&p->space, x) : 0;
        for (int k = 0; k < moves_of(&p->space); k++) {
            if (is_backwards(k) || !(s->exits[x] >> k & 1)) continue; // each edge once, forwards
            s->lattice_ends[2 * s->edges] = x;
            s->lattice_ends[2 * s->edges++ + 1] = x + (int)lattice_offset(&p->space, k);
        }
    }
    s->preconditioner = PRECONDITION_EXACT;
    s->interleaved = true;
    s->ends = s->lattice_ends;
    const bool done =
        find_adjacency(&s->adjacency, states, s->edges, s->lattice_ends) &&
        order_by_dissection(p->space.layers, p->space.rows, p->space.columns, p->space.periodic, s->node_of_state) &&
        sparse_symbolic(&s->symbolic, states, &s->adjacency, s->node_of_state);
    free_adjacency(&s->adjacency);
    return done && place_edges(&s->symbolic, s->edges, s->lattice_ends, s->node_of_state);
}

void free_structure(Structure *structure) {
    if (!structure) return;
    free_symbolic(&structure->symbolic);
    free_adjacency(&structure->adjacency);
    free_tree_levels(&structure->tree_levels);
    free_slices(&structure->sliced);
    free(structure->node_of_state), free(structure->lattice_ends), free(structure->exits);
    free(structure);
}

static bool find_pattern(const Problem *problem, Structure *s) {
    switch (problem->space.kind) {
    case SPACE_CUBE: return find_cube(problem, s);
    case SPACE_LATTICE: return find_lattice(problem, s);
    case SPACE_GRAPH: return find_graph_structure(problem, s);
    }
    return false;
}

static void count_bytes(const Problem *problem, Structure *s) {
    const Symbolic *symbolic = &s->symbolic;
    s->bytes = (size_t)symbolic->nodes * 36 + symbolic->columns * sizeof(int) +
               symbolic->row_run_start[symbolic->nodes] * sizeof(RowRun) +
               (symbolic->given ? symbolic->row_start[symbolic->nodes] * sizeof(double) : 0) +
               s->edges * (has_own_rates(problem) ? 24 : 16) +
               s->sliced.moves * (sizeof(int) + (s->sliced.value ? sizeof(double) : 0));
}

// A GPU assembles the factor by rows, so it needs each state's edges too.
static bool add_tree_levels(const Problem *problem, Structure *s) {
    const int states = (int)problem->states;
    if (!s->adjacency.start && !find_adjacency(&s->adjacency, states + STATE_PADDING, s->edges, s->ends)) {
        free_adjacency(&s->adjacency);
        return false;
    }
    if (!find_tree_levels(&s->tree_levels, &s->symbolic, states, s->node_of_state)) return false;
    s->bytes += s->symbolic.nodes * (sizeof(Slot) + sizeof(int)) + 2 * (states + 2 * s->edges) * sizeof(int) +
                s->tree_levels.bundles * sizeof(Bundle) + s->tree_levels.fronts * sizeof(Front) +
                s->tree_levels.sources * sizeof(RowRun);
    if (has_own_rates(problem)) s->bytes += s->edges * 44; // cuSPARSE's two matrices, and the slopes between them
    if (problem->field) s->bytes += (size_t)problem->field->period * problem->field->period / 4 * sizeof(double);
    return true;
}

static bool lacks_tree_levels(const Structure *s, bool remote) {
    return remote && s->preconditioner != PRECONDITION_BASINS && s->tree_levels.count == 0;
}

Structure *new_structure(const Problem *problem, bool remote, Preference preference) {
    static _Atomic uint64_t made;
    Structure *s = calloc(1, sizeof *s);
    if (!s) return NULL;
    s->serial = ++made;
    s->condition = 1;
    s->preference = preference;
    if (find_pattern(problem, s)) {
        count_bytes(problem, s);
        if (!lacks_tree_levels(s, remote) || add_tree_levels(problem, s)) return s;
    }
    free_structure(s);
    return NULL;
}

// Whether it is the one that would be made now, so that a result never depends on earlier uses of the problem.
static bool is_current(const teq_problem *problem, Preference preference) {
    const Structure *s = problem->structure;
    if (!s) return false;
    if (problem->definition->space.kind != SPACE_GRAPH || s->preference == preference) return true;
    return preference == PREFER_ELIMINATION && s->tried_iterations == 0;
}

bool find_structure(teq_problem *problem, bool remote, Preference preference) {
    if (is_current(problem, preference))
        return !lacks_tree_levels(problem->structure, remote) ||
               add_tree_levels(problem->definition, problem->structure);
    free_structure(problem->structure);
    problem->structure = new_structure(problem->definition, remote, preference);
    return problem->structure != NULL;
}

void release_problem(teq_problem *problem) {
    free_structure(problem->structure);
    free_problem(problem->definition);
    *problem = (teq_problem){0};
}
