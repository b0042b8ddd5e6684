// Chooses the states of a chain that are solved, and numbers the named sets among them.
// The sets are looked up before any state is dropped, so that a label that is lost is told from one that never was.
#include "inputs/models/chain_states.h"

#include <stdlib.h>
#include <string.h>

static bool can_reach_target(const Links *links, const StateSets *sets) {
    int64_t *row_start;
    int32_t *column, *queue = zeroed(links->states, sizeof *queue);
    bool *is_reached = zeroed(links->states, sizeof *is_reached), reaches = false;
    size_t end = 0;
    pattern_of(links, &row_start, &column);
    for (size_t i = 0; i < sets->count[SET_START]; i++) {
        const uint64_t x = sets->state[SET_START][i];
        if (!is_reached[x]) is_reached[queue[end++] = (int32_t)x] = true;
    }
    for (size_t next = 0; next < end; next++)
        for (int64_t at = row_start[queue[next]]; at < row_start[queue[next] + 1]; at++)
            if (!is_reached[column[at]]) is_reached[queue[end++] = column[at]] = true;
    for (size_t i = 0; i < sets->count[SET_TARGET]; i++) reaches |= is_reached[sets->state[SET_TARGET][i]];
    free(row_start), free(column), free(queue), free(is_reached);
    return reaches;
}

// Absorbing states that lead nowhere are parts of their own, and so are kept beside the largest of the others.
static void number_kept_states(int32_t *component, size_t states, const StateSets *sets) {
    enum { ABSORBS = -1 };
    int32_t largest = INT32_MAX, kept = 0;
    for (size_t i = 0; i < sets->count[SET_ABSORBING]; i++) component[sets->state[SET_ABSORBING][i]] = ABSORBS;
    for (size_t x = 0; x < states; x++)
        if (component[x] != ABSORBS && component[x] < largest) largest = component[x];
    for (size_t x = 0; x < states; x++) component[x] = component[x] == largest || component[x] == ABSORBS ? kept++ : -1;
}

static bool keep_largest_component(Links *links, const StateSets *sets, int32_t *kept, teq_solver *solver,
                                   Failure *failure) {
    int64_t *row_start;
    int32_t *column, *index = kept ? kept : zeroed(links->states, sizeof *index);
    pattern_of(links, &row_start, &column);
    const teq_status status = teq_components(solver, (int32_t)links->states, row_start, column, index);
    if (!status) number_kept_states(index, links->states, sets);
    if (!status) keep_states(links, index);
    free(row_start), free(column);
    if (!kept) free(index);
    return !status || refuse_for(status, failure, "%s", teq_error(solver));
}

bool choose_states(Links *links, const Reading *reading, int32_t *kept, StateSets *sets, teq_solver *solver,
                   Failure *failure) {
    if (!find_state_sets(sets, reading->sets, (Naming){.states = links->states, .labels = links->names}, failure))
        return false;
    if (sets->count[SET_START] && !can_reach_target(links, sets))
        return refuse(failure, "the target is unreachable: no state of it is connected to the start");
    if (!reading->largest_component) return true;
    if (!keep_largest_component(links, sets, kept, solver, failure)) return false;
    free_state_sets(sets);
    const Naming naming = {links->states, links->names, .where = " in the largest component"};
    return find_state_sets(sets, reading->sets, naming, failure);
}

static teq_status make_network(teq_problem **chain, const Links *links, const double *log_weight, teq_solver *solver) {
    double *log_conductance = zeroed(links->count, sizeof *log_conductance);
    int32_t *ends = zeroed(2 * links->count, sizeof *ends);
    int64_t edges = 0;
    EACH_ENTRY(e, links) {
        if (e->row >= e->column) continue;
        ends[2 * edges] = e->row;
        ends[2 * edges + 1] = e->column;
        log_conductance[edges++] = e->value;
    }
    const teq_status status =
        teq_problem_network(solver, (int32_t)links->states, log_weight, edges, ends, log_conductance, chain);
    free(log_conductance), free(ends);
    return status;
}

bool pose_network(teq_problem **chain, Input *input, Links *links, double *log_weight, const Reading *reading,
                  teq_solver *solver, Failure *failure) {
    const size_t all_states = links->states;
    int32_t *index = zeroed(all_states, sizeof *index);
    StateSets sets;
    const bool is_chosen = choose_states(links, reading, index, &sets, solver, failure);
    for (size_t x = 0; is_chosen && reading->largest_component && x < all_states; x++)
        if (index[x] >= 0) log_weight[index[x]] = log_weight[x];
    teq_status status = is_chosen ? make_network(chain, links, log_weight, solver) : TEQ_OK;
    if (is_chosen && !status) status = name_sets(solver, *chain, &sets, true);
    list_labels(input, links);
    free(index), free_state_sets(&sets);
    if (!status) return is_chosen;
    return refuse_for(status, failure, "%s%s", teq_error(solver),
                      strstr(teq_error(solver), "connected") ? "; --largest-component keeps the largest" : "");
}
