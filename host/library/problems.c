// teq.h: problems.
#include <inttypes.h>
#include <stdlib.h>

#include "library/solver.h"
#include "models/absorbing.h"
#include "models/cube.h"
#include "models/driven.h"
#include "models/graph.h"
#include "models/observable.h"

// Gives *problem an empty handle, for a model to define. It is NULL if that fails, so that a caller may always free it.
static teq_status begin_problem(teq_solver *solver, teq_problem **problem) {
    if (problem) *problem = NULL;
    if (!solver) return TEQ_INVALID;
    if (!problem) return fail(&solver->error, TEQ_INVALID, "there is no place for the problem");
    *problem = calloc(1, sizeof **problem);
    return *problem ? TEQ_OK : out_of_memory(&solver->error);
}

// `status` is the model's. Only a solver that is set to estimate makes a problem that is too large to solve.
static teq_status end_problem(teq_solver *solver, teq_status status, teq_problem **problem) {
    if (status) (*problem)->definition = NULL;
    if (!status && !solver->settings.estimates) status = check_solvable((*problem)->definition, &solver->error);
    if (!status) return TEQ_OK;
    teq_problem_free(*problem);
    *problem = NULL;
    return status;
}

// The body of a function that makes a problem: calls a model's `make` with these arguments.
#define MAKE(problem, make, ...)                                                                                       \
    const teq_status status = begin_problem(solver, problem);                                                          \
    return status ? status : end_problem(solver, make(__VA_ARGS__, &(*(problem))->definition, &solver->error), problem)

static const Problem *definition_of(const teq_problem *problem) { return problem ? problem->definition : NULL; }

teq_status teq_problem_sk(teq_solver *solver, int spins, teq_disorder disorder, double mean, double field,
                          uint64_t seed, teq_problem **problem) {
    MAKE(problem, make_sk, spins, disorder, mean, field, seed);
}

teq_status teq_problem_rare_sk(teq_solver *solver, int spins, double decades, uint64_t seed, teq_problem **problem) {
    MAKE(problem, make_planted, spins, decades, seed);
}

teq_status teq_problem_ising(teq_solver *solver, int spins, size_t count, const double *couplings,
                             teq_problem **problem) {
    MAKE(problem, make_ising, spins, count, couplings);
}

teq_status teq_problem_lattice(teq_solver *solver, int dimensions, const int *sides, teq_boundary boundary,
                               teq_disorder disorder, double mean, double spread, double field, uint64_t seed,
                               teq_problem **problem) {
    LatticeEnsemble ensemble = {dimensions, {0}, boundary, disorder, mean, spread, field, seed};
    for (int axis = 0; sides && axis < dimensions && axis < MOST_LATTICE_AXES; axis++)
        ensemble.side[axis] = sides[axis];
    MAKE(problem, make_lattice, &ensemble);
}

teq_status teq_problem_pspin(teq_solver *solver, int spins, int p, uint64_t seed, teq_problem **problem) {
    MAKE(problem, make_pspin, spins, p, seed);
}

teq_status teq_problem_rem(teq_solver *solver, int spins, uint64_t seed, teq_problem **problem) {
    MAKE(problem, make_rem, spins, seed);
}

teq_status teq_problem_energies(teq_solver *solver, int spins, size_t count, const double *energies,
                                teq_problem **problem) {
    MAKE(problem, make_energies, spins, count, energies);
}

teq_status teq_problem_walk(teq_solver *solver, int side, double hurst, teq_boundary boundary, uint64_t seed,
                            teq_problem **problem) {
    return teq_problem_walk_in(solver, 2, side, hurst, boundary, seed, problem);
}

teq_status teq_problem_walk_in(teq_solver *solver, int dimensions, int side, double hurst, teq_boundary boundary,
                               uint64_t seed, teq_problem **problem) {
    MAKE(problem, make_walk, dimensions, side, hurst, boundary, seed);
}

teq_status teq_problem_potential(teq_solver *solver, int rows, int columns, teq_boundary boundary, size_t count,
                                 const double *energies, teq_problem **problem) {
    return teq_problem_volume(solver, 1, rows, columns, boundary, count, energies, problem);
}

teq_status teq_problem_volume(teq_solver *solver, int layers, int rows, int columns, teq_boundary boundary,
                              size_t count, const double *energies, teq_problem **problem) {
    MAKE(problem, make_potential, layers, rows, columns, boundary, count, energies);
}

teq_status teq_problem_graph(teq_solver *solver, int32_t states, int64_t edges, const int32_t *ends, const double *rate,
                             size_t count, const double *energies, teq_problem **problem) {
    MAKE(problem, make_graph, states, edges, ends, rate, count, energies);
}

teq_status teq_problem_chain(teq_solver *solver, int32_t states, const int64_t *row_start, const int32_t *column,
                             const double *rate, const double *rounding, const char *const *names,
                             teq_problem **problem) {
    const Rates rates = {states, row_start, column, rate, rounding, names};
    MAKE(problem, make_chain, &rates);
}

teq_status teq_problem_driven(teq_solver *solver, int32_t states, const int64_t *row_start, const int32_t *column,
                              const double *rate, teq_problem **problem) {
    const Rates rates = {.states = states, .row_start = row_start, .column = column, .rate = rate};
    MAKE(problem, make_driven, &rates);
}

teq_status teq_problem_reversible(teq_solver *solver, int32_t states, const int64_t *row_start, const int32_t *column,
                                  const double *value, teq_data data, teq_problem **problem) {
    const Rates rates = {.states = states, .row_start = row_start, .column = column, .rate = value};
    MAKE(problem, make_reversible, &rates, data, solver->settings.tolerance);
}

teq_status teq_problem_network(teq_solver *solver, int32_t states, const double *log_weight, int64_t edges,
                               const int32_t *ends, const double *log_conductance, teq_problem **problem) {
    MAKE(problem, make_network, states, log_weight, edges, ends, log_conductance);
}

teq_status teq_problem_double_cover(teq_solver *solver, const teq_problem *chain, const double *stays,
                                    teq_problem **cover) {
    MAKE(cover, make_double_cover, definition_of(chain), stays);
}

teq_status teq_bound_alternation(teq_solver *solver, const teq_problem *chain, const double *stays, double *bound) {
    return solver ? bound_odd_levels(definition_of(chain), stays, bound, &solver->error) : TEQ_INVALID;
}

teq_status teq_components(teq_solver *solver, int32_t states, const int64_t *row_start, const int32_t *column,
                          int32_t *component) {
    if (!solver) return TEQ_INVALID;
    if (!component) return fail(&solver->error, TEQ_INVALID, "there is no place for the components");
    const Rates rates = {.states = states, .row_start = row_start, .column = column};
    const teq_status status = check_pattern(&rates, &solver->error);
    return status ? status : find_components(&rates, component, &solver->error);
}

static bool can_change(teq_solver *solver, const teq_problem *problem) {
    if (solver && !problem) fail(&solver->error, TEQ_INVALID, "there is no problem");
    return solver && problem;
}

teq_status teq_problem_set_passage(teq_solver *solver, teq_problem *problem, const uint64_t *start, size_t start_count,
                                   const uint64_t *target, size_t target_count) {
    if (!can_change(solver, problem)) return TEQ_INVALID;
    return name_passage(problem->definition, (StateSet){start, start_count}, (StateSet){target, target_count},
                        &solver->error);
}

teq_status teq_problem_set_absorbing(teq_solver *solver, teq_problem *problem, const uint64_t *states, size_t count) {
    if (!can_change(solver, problem)) return TEQ_INVALID;
    return name_absorbing(problem->definition, (StateSet){states, count}, &solver->error);
}

teq_status teq_problem_set_observable(teq_solver *solver, teq_problem *problem, teq_observable observable,
                                      const double *values, int components) {
    _Static_assert((int)OBSERVE_VALUES == (int)TEQ_VALUES, "the kernels' enumeration follows that of teq.h");
    if (!can_change(solver, problem)) return TEQ_INVALID;
    return set_observable(problem->definition, (Observable){(ObservableKind)observable, components, values},
                          &solver->error);
}

teq_status teq_problem_set_start(teq_solver *solver, teq_problem *problem, const uint64_t *states, size_t count) {
    if (!can_change(solver, problem)) return TEQ_INVALID;
    return name_start(problem->definition, (StateSet){states, count}, &solver->error);
}

teq_status teq_problem_absorbing_chain(teq_solver *solver, int32_t states, const int64_t *row_start,
                                       const int32_t *column, const double *rate, const double *rounding,
                                       const char *const *names, const uint64_t *absorbing, size_t count,
                                       teq_problem **problem) {
    const Rates rates = {states, row_start, column, rate, rounding, names};
    MAKE(problem, make_absorbing, &rates, (Balancing){0}, (StateSet){absorbing, count});
}

teq_status teq_problem_absorbing_reversible(teq_solver *solver, int32_t states, const int64_t *row_start,
                                            const int32_t *column, const double *value, teq_data data,
                                            const uint64_t *absorbing, size_t count, teq_problem **problem) {
    const Rates rates = {.states = states, .row_start = row_start, .column = column, .rate = value};
    MAKE(problem, make_absorbing, &rates, (Balancing){true, data, solver->settings.tolerance},
         (StateSet){absorbing, count});
}

void teq_problem_free(teq_problem *problem) {
    if (problem) release_problem(problem);
    free(problem);
}

uint64_t teq_problem_states(const teq_problem *problem) { return problem ? problem->definition->states : 0; }

double teq_problem_uncertainty(const teq_problem *problem) {
    return problem ? problem->definition->network.uncertainty : 0;
}

teq_imbalance teq_problem_imbalance(const teq_problem *problem) {
    return problem ? problem->definition->network.imbalance : (teq_imbalance){0};
}

teq_status teq_problem_sample(teq_solver *solver, const teq_problem *problem, uint64_t sample, double *matrix) {
    if (!solver) return TEQ_INVALID;
    const Problem *p = definition_of(problem);
    if (!p || !matrix || (p->samples && sample >= p->samples))
        return fail(&solver->error, TEQ_INVALID, "there is no sample %" PRIu64 ", or no place for it", sample);
    double *workspace = new_workspace(p);
    if (!workspace) return out_of_memory(&solver->error);
    p->fill(p, sample, matrix, workspace);
    free(workspace);
    return TEQ_OK;
}
