// Finds a sample's ground energy, and counts its local minima.
// A minimum is a plateau, of one state or more, from which no move leads down.
#include "solver/minima.h"

#include <math.h>
#include <stdlib.h>

#include "solver/spin_minima.h"
#include "sparse/plateaus.h"

#define WEIGHT_ROUNDING 1e-12 // of the logarithms of a chain's weights, which are sums along paths

// -ln p of the likeliest state, as a chain's U is known only up to a constant.
static double least_surprise(const double *energy, size_t states, double least) {
    double total = 0;
    for (size_t x = 0; x < states; x++) total += exp(least - energy[x]);
    return log(total);
}

static void follow_edge(Plateaus *plateaus, const double *energy, double tie, uint32_t x, uint32_t y) {
    if (fabs(energy[x] - energy[y]) <= tie)
        join_plateaus(plateaus, x, y);
    else
        drain_plateau(plateaus, energy[x] > energy[y] ? x : y);
}

static bool survey_table(const Problem *problem, const Structure *structure, const double *energy, teq_result *result) {
    double least = INFINITY, largest = 0;
    for (size_t x = 0; x < problem->states; x++) {
        least = fmin(least, energy[x]);
        largest = fmax(largest, fabs(energy[x]));
    }
    const bool is_chain = has_own_rates(problem);
    const double tie = is_chain ? WEIGHT_ROUNDING * (1 + largest) : 0;
    Plateaus plateaus;
    if (!begin_plateaus(&plateaus, (uint32_t)problem->states)) return false;
    const int *ends = structure->ends;
    for (int64_t e = 0; e < structure->edges; e++) follow_edge(&plateaus, energy, tie, ends[2 * e], ends[2 * e + 1]);
    for (uint32_t x = 0; problem->space.kind == SPACE_CUBE && x < problem->states; x++)
        for (uint32_t down = x; down; down &= down - 1) follow_edge(&plateaus, energy, tie, x, x ^ (down & -down));
    result->ground_energy = is_chain ? least_surprise(energy, problem->states, least) : least;
    result->minima = (int64_t)end_plateaus(&plateaus);
    return true;
}

bool find_properties(const Problem *problem, const Structure *structure, teq_result *result) {
    double *input = malloc(problem->energy.input_size * sizeof *input), *workspace = new_workspace(problem);
    bool found = input && workspace;
    if (found) problem->fill(problem, result->sample, input, workspace);
    free(workspace);
    if (found)
        found = problem->energy.kind == ENERGY_COUPLINGS
                    ? survey_spins(problem->space.spins, input, result, &(uint64_t){0})
                    : survey_table(problem, structure, input, result);
    free(input);
    return found;
}

bool find_ground_state(const Problem *problem, const double *input, uint64_t *state) {
    if (problem->energy.kind == ENERGY_COUPLINGS)
        return survey_spins(problem->space.spins, input, &(teq_result){0}, state);
    *state = 0;
    for (uint64_t x = 1; x < problem->states; x++)
        if (input[x] < input[*state]) *state = x;
    return true;
}
