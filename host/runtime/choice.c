// Predicts the time that a GPU saves. The constants are from an H100 beside 16 cores, in docs/performance.md.
#include "runtime/choice.h"

#include <math.h>

#include "runtime/forecast.h"

#define REFERENCE_SLOWNESS 3.0 // of those cores, beside the one that forecast.c describes
enum { REFERENCE_CORES = 16 };

// How many times as fast as those cores the GPU is.
#define GAIN_ON_FEW_SPINS 1.8
#define GAIN_ON_SPINS 5.0
#define GAIN_ON_WALKS 4.0
#define GAIN_ON_LARGE_WALKS 1.4
enum { FEW_SPINS = 8, LARGE_WALK = 1 << 18 };

// Beyond these states, one sample repays the start. Its structure is then not made, as it may not fit.
enum { REPAYING_SITES = 1 << 20, REPAYING_SPINS = 1 << 26 };

static double gain_of_gpu(const Problem *problem) {
    if (problem->space.kind == SPACE_CUBE) return problem->space.spins <= FEW_SPINS ? GAIN_ON_FEW_SPINS : GAIN_ON_SPINS;
    return problem->states < LARGE_WALK ? GAIN_ON_WALKS : GAIN_ON_LARGE_WALKS;
}

double seconds_saved_by_gpu(const Workload *workload) {
    const Problem *problem = workload->problem->definition;
    if (has_own_rates(problem) || is_driven(problem) || workload->settings->estimates) return 0;
    if (problem->states > (eliminates_states(problem) ? REPAYING_SITES : REPAYING_SPINS)) return INFINITY;
    if (!find_structure(workload->problem, false, preference_for(problem, workload->settings))) return 0;
    const Devices reference = {.isa = ISA_AVX512, .threads = REFERENCE_CORES};
    const double on_cpu = REFERENCE_SLOWNESS * ladder_seconds(workload, workload->problem->structure, &reference);
    return on_cpu * (1 - 1 / gain_of_gpu(problem));
}
