// Checks and stores the sets of states that a caller names.
// Each set is kept sorted, with no state twice. So the ground state and its mirror image come last.
#include "models/named.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_NAMED = 1 << 29 }; // in a set

const char *name_of_named(uint64_t state, char text[32]) {
    snprintf(text, 32, "state %" PRIu64, state);
    return state == TEQ_GROUND ? "the ground state" : state == TEQ_MIRROR ? "the ground state's mirror image" : text;
}

teq_status check_states(StateSet set, uint64_t states, bool of_spins, const char *role, Error *error) {
    if (!set.state || set.count == 0 || set.count > MOST_NAMED)
        return fail(error, TEQ_INVALID, "the %s must number from 1 to %d", role, MOST_NAMED);
    char name[32];
    for (const uint64_t *state = set.state; state < set.state + set.count; state++) {
        if (*state >= TEQ_MIRROR && !of_spins)
            return fail(error, TEQ_INVALID, "only for spins can %s be named", name_of_named(*state, name));
        if (*state >= states && *state < TEQ_MIRROR)
            return fail(error, TEQ_INVALID, "the %s have %s, and the last is %" PRIu64, role,
                        name_of_named(*state, name), states - 1);
    }
    return TEQ_OK;
}

// Named states break the symmetry of a global flip, as a field does.
static teq_status check_spins_of_sets(const Problem *problem, Error *error) {
    if (problem->space.spins < MOST_NUMBERED_SPINS) return TEQ_OK;
    return fail(error, TEQ_INVALID, "with named states, teq takes at most %d spins", MOST_NUMBERED_SPINS - 1);
}

static teq_status check_set(const Problem *problem, StateSet set, const char *role, Error *error) {
    teq_status status = check_spins_of_sets(problem, error);
    if (!status) status = check_states(set, problem->states, problem->space.kind == SPACE_CUBE, role, error);
    for (size_t i = 0; !status && is_weighted(&problem->energy) && i < set.count; i++)
        if (set.state[i] < TEQ_MIRROR)
            return fail(error, TEQ_INVALID,
                        "the weights of rare samples would be wrong for a state that is named by its number: only "
                        "ground and mirror can be");
    return status;
}

static int compare_states(const void *first, const void *second) {
    const uint64_t *x = first, *y = second;
    return (*x > *y) - (*x < *y);
}

// Returns how many it has kept.
static int copy_distinct(uint64_t *copy, StateSet set) {
    if (set.count == 0) return 0;
    memcpy(copy, set.state, set.count * sizeof *copy);
    qsort(copy, set.count, sizeof *copy, compare_states);
    int kept = 1;
    for (size_t i = 1; i < set.count; i++)
        if (copy[i] != copy[kept - 1]) copy[kept++] = copy[i];
    return kept;
}

teq_status refuse_all_absorbing(uint64_t states, Error *error) {
    return fail(error, TEQ_INVALID, "all %" PRIu64 " states absorb, and so nothing is left to decay", states);
}

teq_status refuse_observing_absorption(Error *error) {
    return fail(error, TEQ_INVALID, "an observable does not go with absorbing states, which leave no equilibrium");
}

const char *name_of_targets(const Named *named) {
    return named->role == NAMES_ABSORBING ? "absorbing states" : "target";
}

static teq_status check_named(const Problem *problem, const Named *named, Error *error) {
    char name[32];
    for (const uint64_t *state = named->state + named->targets; state < named->state + named->count; state++)
        if (bsearch(state, named->state, (size_t)named->targets, sizeof *state, compare_states))
            return fail(error, TEQ_INVALID, "the start and the %s overlap in %s", name_of_targets(named),
                        name_of_named(*state, name));
    if ((uint64_t)named->targets >= problem->states && named->count == named->targets)
        return refuse_all_absorbing(problem->states, error);
    return TEQ_OK;
}

static teq_status name_states(Problem *problem, NamedRole role, StateSet start, StateSet target, Error *error) {
    Named named = {.state = malloc((start.count + target.count + 1) * sizeof(uint64_t)), .role = role};
    if (!named.state) return out_of_memory(error);
    named.targets = copy_distinct(named.state, target);
    named.count = named.targets + copy_distinct(named.state + named.targets, start);
    const teq_status status = check_named(problem, &named, error);
    free(status ? named.state : problem->named.state);
    if (!status) problem->named = named;
    return status;
}

teq_status name_passage(Problem *problem, StateSet start, StateSet target, Error *error) {
    if (absorbs(problem)) return fail(error, TEQ_INVALID, "a problem with absorbing states takes no passage");
    if (has_quench(problem)) return fail(error, TEQ_INVALID, "a problem with a quench takes no passage");
    teq_status status = check_set(problem, start, "states of the start", error);
    if (!status) status = check_set(problem, target, "states of the target", error);
    return status ? status : name_states(problem, NAMES_PASSAGE, start, target, error);
}

// A chain that was made with them has no rates out of them, so they are named once.
teq_status name_absorbing(Problem *problem, StateSet absorbing, Error *error) {
    if (problem->named.role)
        return fail(error, TEQ_INVALID, "the problem has a passage, a start or absorbing states already");
    if (is_observed(problem)) return refuse_observing_absorption(error);
    teq_status status = check_set(problem, absorbing, "absorbing states", error);
    if (!status) status = name_states(problem, NAMES_ABSORBING, (StateSet){0}, absorbing, error);
    if (!status) set_folding(problem, false);
    return status;
}

static int find_root(int *parent, int x) {
    while (parent[x] != x) x = parent[x] = parent[parent[x]];
    return x;
}

// Whether the start is connected without the absorbing states.
static teq_status check_start_is_joined(const Problem *problem, StateSet start, Error *error) {
    enum { ABSORBS = -1 };
    const Network *network = &problem->network;
    int *parent = malloc(problem->states * sizeof *parent);
    if (!parent) return out_of_memory(error);
    for (int x = 0; x < (int)problem->states; x++) parent[x] = x;
    for (int place = 0; place < problem->named.targets; place++) parent[problem->named.state[place]] = ABSORBS;
    for (const int *end = network->ends; end < network->ends + 2 * network->edges; end += 2)
        if (parent[end[0]] != ABSORBS && parent[end[1]] != ABSORBS)
            parent[find_root(parent, end[0])] = find_root(parent, end[1]);
    int part = ABSORBS;
    bool is_joined = true;
    for (const uint64_t *state = start.state; state < start.state + start.count; state++) {
        if (parent[*state] == ABSORBS) continue;
        is_joined = is_joined && (part == ABSORBS || part == find_root(parent, (int)*state));
        part = find_root(parent, (int)*state);
    }
    free(parent);
    if (is_joined) return TEQ_OK;
    return fail(error, TEQ_INVALID,
                "only absorbing states join the parts of the start, so it has no equilibrium within it: start from "
                "each part by itself");
}

teq_status name_start(Problem *problem, StateSet start, Error *error) {
    if (has_passage(problem)) return fail(error, TEQ_INVALID, "a problem with a passage has its start already");
    if (!absorbs(problem) && problem->observable.components != 1)
        return fail(error, TEQ_INVALID, "a quench needs an observable with one value for each state");
    const bool is_uniform = start.count == 0 && !absorbs(problem);
    teq_status status =
        is_uniform ? check_spins_of_sets(problem, error) : check_set(problem, start, "states of the start", error);
    if (!status && problem->network.has_loose_parts) status = check_start_is_joined(problem, start, error);
    const StateSet absorbing = {problem->named.state, (size_t)problem->named.targets};
    return status ? status
                  : name_states(problem, absorbs(problem) ? NAMES_ABSORBING : NAMES_QUENCH, start, absorbing, error);
}

bool names_ground_state(const Named *named) {
    for (int place = 0; place < named->count; place++)
        if (named->state[place] >= TEQ_MIRROR) return true;
    return false;
}
