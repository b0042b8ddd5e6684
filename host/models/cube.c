// The space of spins, and the checks of their models.
#include "models/cube.h"

#include <math.h>

Space cube_of(int spins) {
    return (Space){.kind = SPACE_CUBE, .true_states = spins < 64 ? (size_t)1 << spins : SIZE_MAX, .spins = spins};
}

// SK has about e^(0.2 N) local minima.
Energy couplings_of(int spins) {
    return (Energy){.kind = ENERGY_COUPLINGS,
                    .input_size = (size_t)spins * spins,
                    .minima = exp(0.2 * spins) + 2,
                    .plateaus = true};
}

void find_folding(Problem *problem, bool (*folds)(const Problem *, const double *input)) {
    if (problem->space.spins == 1) return; // a lone spin leaves nothing to fold
    const double *input = problem->model;
    problem->folds = folds;
    problem->some_unfolded = false;
    for (size_t sample = 0; sample < problem->samples; sample++, input += problem->energy.input_size)
        if (folds(problem, input))
            problem->some_folded = true;
        else
            problem->some_unfolded = true;
}

teq_status check_spins(int spins, int fewest, int most, bool field, Error *error) {
    if (spins < fewest) return fail(error, TEQ_INVALID, "%d spins are too few: the least is %d", spins, fewest);
    if (spins <= most - field) return TEQ_OK;
    return fail(error, TEQ_INVALID,
                "%d spins are too many: teq takes at most %d, or %d with a field, and memory may allow fewer", spins,
                most, most - 1);
}

static teq_status refuse_couplings(int spins, Error *error) {
    return fail(error, TEQ_INVALID,
                "%d spins are too many: teq takes at most %d, or %d with a field, and memory may allow fewer; an "
                "estimate (--estimate) takes up to %d",
                spins, MAX_SPINS, MAX_SPINS - 1, MOST_SAMPLED_SPINS);
}

teq_status check_coupled_spins(int spins, int fewest, Error *error) {
    if (spins < fewest) return check_spins(spins, fewest, MAX_SPINS, false, error);
    return spins <= MOST_SAMPLED_SPINS ? TEQ_OK : refuse_couplings(spins, error);
}

teq_status check_solvable(const Problem *problem, Error *error) {
    const int spins = problem->space.spins;
    return spins <= MAX_SPINS - problem->some_unfolded ? TEQ_OK : refuse_couplings(spins, error);
}

teq_status check_disorder(teq_disorder disorder, double mean, double field, Error *error) {
    if (disorder != TEQ_GAUSSIAN && disorder != TEQ_BIMODAL) return fail(error, TEQ_INVALID, "unknown disorder");
    if (!isfinite(mean) || !isfinite(field) || field < 0)
        return fail(error, TEQ_INVALID, "the mean must be finite, and the field finite and not negative");
    return TEQ_OK;
}
