// Builds a problem's shared structure on the host.
#include "solver/structure.h"

#include <stdlib.h>

#include "base/indexing.h"
#include "solver/chain_structure.h"
#include "sparse/ordering.h"

// A sample has basins of its own, any two of which may touch.
static bool find_cube(const teq_problem *p, Structure *s) {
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

static bool find_lattice(const teq_problem *p, Structure *s) {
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

static void free_structure(Structure *structure) {
    free_symbolic(&structure->symbolic);
    free_adjacency(&structure->adjacency);
    free_tiers(&structure->tiers);
    free_slices(&structure->sliced);
    free(structure->node_of_state), free(structure->lattice_ends), free(structure->exits);
    free(structure);
}

bool eliminates_states(const teq_problem *problem) { return problem->space.kind != SPACE_CUBE; }

static bool make_structure(teq_problem *problem, bool insists) {
    Structure *s = calloc(1, sizeof *s);
    if (!s) return false;
    s->condition = 1;
    s->was_insisted_on = insists;
    const SpaceKind kind = problem->space.kind;
    if (!(kind == SPACE_CUBE      ? find_cube(problem, s)
          : kind == SPACE_LATTICE ? find_lattice(problem, s)
                                  : find_chain_structure(problem, insists, s))) {
        free_structure(s);
        return false;
    }
    const Symbolic *symbolic = &s->symbolic;
    s->bytes = (size_t)symbolic->nodes * 36 + symbolic->columns * sizeof(int) +
               symbolic->segment_start[symbolic->nodes] * sizeof(Segment) +
               (symbolic->given ? symbolic->row_start[symbolic->nodes] * sizeof(double) : 0) +
               s->edges * (has_own_rates(problem) ? 24 : 16) + s->sliced.moves * (sizeof(int) + sizeof(double));
    static _Atomic uint64_t made;
    s->serial = ++made;
    if (problem->structure) free_structure(problem->structure);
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
    if (has_own_rates(problem)) s->bytes += s->edges * 44; // cuSPARSE's two matrices, and the slopes between them
    if (problem->field) s->bytes += (size_t)problem->field->period * problem->field->period / 4 * sizeof(double);
    return true;
}

// So that a result never depends on what the problem was used for before.
static bool serves(const teq_problem *problem, bool insists) {
    const Structure *s = problem->structure;
    if (!s || !has_own_rates(problem) || s->was_insisted_on == insists) return s != NULL;
    return insists && s->trial_iterations == 0;
}

bool find_structure(teq_problem *problem, bool remote, bool insists) {
    if (!serves(problem, insists) && !make_structure(problem, insists)) return false;
    const bool lacks_tiers = remote && eliminates_states(problem) && problem->structure->tiers.count == 0;
    return !lacks_tiers || add_tiers(problem, problem->structure);
}
