// Rare SK samples. A high barrier is a hidden ferromagnet, so each sample takes one of K means J0 = k sqrt(2 / N) at
// random. Flipping a spin and its couplings changes no barrier, so that is as good as a mixture over all such gauges.
// kernels/energies/mixture.h finds its density against the plain ensemble.
#include <math.h>

#include "models/cube.h"
#include "models/models.h"
#include "models/spins.h"

#define MOST_DECADES 100.0 // beyond these, the squares of the weights underflow
enum { SPARE_MEANS = 2 };

static void fill_planted(const Problem *problem, uint64_t sample, double *coupling, double *workspace) {
    (void)workspace;
    const uint64_t *seed = problem->model;
    const Mixture *mixture = &problem->energy.mixture;
    const int n = problem->space.spins, k = draw_below(&(Stream){*seed, sample, n, PURPOSE_MEAN}, mixture->means);
    draw_couplings(&(Stream){*seed, sample, n, PURPOSE_PLANTED}, TEQ_GAUSSIAN, k * mixture->step, coupling);
}

teq_status make_planted(int spins, double decades, uint64_t seed, Problem **problem, Error *error) {
    const teq_status status = check_spins(spins, 2, MAX_SPINS, false, error);
    if (status) return status;
    if (!(decades > 0 && decades <= MOST_DECADES))
        return fail(error, TEQ_INVALID, "the decades must be positive, and at most %g", MOST_DECADES);
    *problem = drawn_problem(cube_of(spins), couplings_of(spins), fill_planted, &seed, sizeof seed);
    if (!*problem) return out_of_memory(error);
    set_folding(*problem, true);
    Energy *energy = &(*problem)->energy;
    energy->plateaus = false;
    energy->levels_apart = energy->calibrated = true; // they are Gaussian samples still, and were swept as those are
    // Mean k has a probability of about 2^N e^(-k^2 / 2).
    energy->mixture.means = (int)ceil(sqrt(2 * (decades * M_LN10 + spins * M_LN2))) + SPARE_MEANS;
    energy->mixture.step = sqrt(2.0 / spins);
    return TEQ_OK;
}
