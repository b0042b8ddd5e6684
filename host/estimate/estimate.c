// Estimates one sample's barrier, as the highest over its bands of energy.
// The barrier is that of the valleys near the ground state, unless one far above them is slower still. Such a valley
// has no weight, and nothing returns to it. Its level is the rate at which it drains, which a core of its own finds.
#include "estimate/estimate.h"

#include <math.h>
#include <stdlib.h>

#include "estimate/cycles.h"

#define STEEPEST_FLIP 600.0 // its cost over T
#define FIRST_LEVEL 0.01    // until there is a fit

// Of a band, in units of T. The core's span leaves room above the ceiling for passes.
#define BAND_HEIGHT 350.0
#define SINK_DEPTH 60.0 // below a high valley, which leaves that no weight beside the sink, whatever its entropy

#define SLOW_ENOUGH 0.1 // times t_eq. Each probe from a valley of that lifetime is quicker once in ten times
enum { MOST_HIGH_VALLEYS = 64 };

typedef struct {
    Minimum minimum;
    double log_time; // of its slowest probe
} HighValley;

// One sample's estimate, over all bands.
typedef struct {
    Landscape landscape;
    const Settings *settings;
    Backend *backend;
    Isa isa;
    Effort *effort;

    Guess guess; // the highest barrier so far
    double least_energy;
    HighValley high[MOST_HIGH_VALLEYS]; // that are still to be measured
    int high_count;
} Estimate;

static bool list_high_valleys(Estimate *s, Estimator *e) {
    EACH_IN(Minimum, minimum, e->minima) {
        double lifetimes = 0;
        if (minimum->energy >= e->core.band.ceiling && !measure_lifetimes(&e->trajectories, minimum->state, &lifetimes))
            return false;
        if (lifetimes < SLOW_ENOUGH) continue;
        if (s->high_count == MOST_HIGH_VALLEYS) return halt_with_flag(s->effort, TEQ_FLAG_RANGE);
        s->high[s->high_count++] = (HighValley){*minimum, log(lifetimes / e->core.level)};
    }
    return true;
}

// `valley` is NULL for the lowest band.
static bool begin_band(Estimator *e, const Estimate *s, const Minimum *valley) {
    const double temperature = e->temperature = s->settings->temperature;
    e->landscape = s->landscape;
    e->fitter.isa = s->isa;
    if (!begin_core(&e->core, &e->landscape, s->effort) || !find_minima(&e->minima, &e->landscape, s->effort))
        return false;
    e->root = valley ? *valley : *e->minima.at;
    e->core.band.floor = valley ? valley->energy - SINK_DEPTH * temperature : -INFINITY;
    e->core.band.ceiling = fmax(e->core.band.floor, e->minima.at->energy) + BAND_HEIGHT * temperature;
    e->core.level = FIRST_LEVEL;
    begin_trajectories(&e->trajectories, &e->core, s->backend);
    return true;
}

static bool estimate_band(Estimate *s, const Minimum *valley) {
    Estimator *e = calloc(1, sizeof *e);
    if (!e) return halt_with_flag(s->effort, TEQ_FLAG_MEMORY);
    Guess guess = NO_GUESS;
    const bool is_met = begin_band(e, s, valley) && run_cycles(e, s->settings->tolerance, &guess) &&
                        (valley || list_high_valleys(s, e));
    if (!(guess.barrier <= s->guess.barrier)) s->guess = guess;
    EACH_IN(CoreState, state, e->core.states) s->least_energy = fmin(s->least_energy, state->energy);
    engine_close(&e->fitter.engine);
    free_lists(s->effort);
    free(e);
    return is_met;
}

// Takes the slowest off the list, with all that its band holds. False if none is left that could matter.
static bool take_high_valley(Estimate *s, Minimum *valley) {
    HighValley slowest = {.log_time = -INFINITY};
    for (int k = 0; k < s->high_count; k++)
        if (s->high[k].log_time > slowest.log_time) slowest = s->high[k];
    *valley = slowest.minimum;
    const double ceiling = valley->energy + (BAND_HEIGHT - SINK_DEPTH) * s->settings->temperature;
    const double nearly_as_low = valley->energy - SINK_DEPTH / 4 * s->settings->temperature;
    int left = 0;
    for (int k = 0; k < s->high_count; k++)
        if (s->high[k].minimum.energy < nearly_as_low || s->high[k].minimum.energy >= ceiling)
            s->high[left++] = s->high[k];
    s->high_count = left;
    return slowest.log_time > s->guess.barrier + log(SLOW_ENOUGH);
}

static bool estimate_all_bands(Estimate *s) {
    if (!(steepest_cost(&s->landscape) < STEEPEST_FLIP * s->settings->temperature))
        return halt_with_flag(s->effort, TEQ_FLAG_RANGE);
    bool is_met = estimate_band(s, NULL);
    for (Minimum valley; is_met && take_high_valley(s, &valley);) is_met = estimate_band(s, &valley);
    return is_met;
}

void estimate_level(int spins, const double *couplings, const Settings *settings, Backend *backend, Isa isa,
                    Effort *effort, teq_result *result) {
    Estimate s = {
        landscape_of(spins, couplings, settings->rule), settings, backend, isa, effort, NO_GUESS, .least_energy = NAN};
    effort->error = NAN;
    result->flag = estimate_all_bands(&s) ? TEQ_FLAG_ESTIMATE : (int32_t)effort->flag;
    result->e1 = exp(-s.guess.barrier);
    result->rel_error = s.guess.error;
    result->ground_energy = s.least_energy;
    result->iterations = iterations_of(effort);
}
