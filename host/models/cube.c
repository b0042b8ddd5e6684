// The space of spins, and the checks of their models.
#include "models/cube.h"

#include <math.h>

Space cube_of(int spins) { return (Space){.kind = SPACE_CUBE, .true_states = (size_t)1 << spins, .spins = spins}; }

// SK has about e^(0.2 N) local minima.
Energy couplings_of(int spins) {
    return (Energy){.kind = ENERGY_COUPLINGS,
                    .input_size = (size_t)spins * spins,
                    .minima = exp(0.2 * spins) + 2,
                    .plateaus = true};
}

bool has_no_field(const teq_problem *problem, const double *couplings) {
    const int n = problem->space.spins;
    for (int i = 0; i < n; i++)
        if (couplings[i * n + i] != 0) return false;
    return true;
}

// Basin links hold a state's index and one bit more in 32 bits.
teq_status check_spins(int spins, int fewest, bool field, Error *error) {
    if (spins < fewest) return fail(error, TEQ_INVALID, "%d spins are too few: the least is %d", spins, fewest);
    if (spins <= MAX_SPINS - field) return TEQ_OK;
    return fail(error, TEQ_INVALID,
                "%d spins are too many: teq takes at most %d, or %d with a field, and memory may allow fewer", spins,
                MAX_SPINS, MAX_SPINS - 1);
}

teq_status check_disorder(teq_disorder disorder, double mean, double field, Error *error) {
    if (disorder != TEQ_GAUSSIAN && disorder != TEQ_BIMODAL) return fail(error, TEQ_INVALID, "unknown disorder");
    if (!isfinite(mean) || !isfinite(field) || field < 0)
        return fail(error, TEQ_INVALID, "the mean must be finite, and the field finite and not negative");
    return TEQ_OK;
}
