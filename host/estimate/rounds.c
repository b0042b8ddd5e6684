// The steps of one round: sample trajectories, fit the mode, and grow the core.
#include "estimate/rounds.h"

#include <math.h>

#include "estimate/slow_groups.h"

#define LARGEST_BATCH 2e5 // of trajectories, whose segments take about 100 bytes for each
#define PASS_PROBES 0.03  // for each state of the core
enum { MOST_STEPS = 1 << 17 };

bool begin_round(Estimator *e, double temperature) {
    e->slowest = 0;
    set_pace(&e->trajectories, temperature, e->warmest, MOST_STEPS);
    return weigh_core(&e->core, temperature) && find_slow_groups(&e->core) && clear_counts(&e->counts, &e->core);
}

// `quotient` may be NULL.
static bool add_batches(Estimator *e, double count, Quotient *quotient) {
    const int64_t batches = (int64_t)ceil(count / LARGEST_BATCH);
    const double each = count / (double)batches;
    for (int64_t batch = 0; batch < batches; batch++) {
        if (!may_go_on(e->core.effort) || !draw_excursions(&e->trajectories, &e->splitting, each) ||
            !add_to_counts(&e->counts, &e->trajectories, each) ||
            (quotient && !add_to_quotient(quotient, &e->trajectories, each)))
            return false;
        e->slowest = fmax(e->slowest, slowest_trajectory(&e->trajectories));
    }
    return true;
}

bool add_trajectories(Estimator *e, double count) { return add_batches(e, count, NULL); }

bool add_fresh_trajectories(Estimator *e, double count) {
    clear_quotient(&e->quotient);
    return add_batches(e, count, &e->quotient);
}

bool fit_counts(Estimator *e, double error) { return fit_mode(&e->fitter, &e->core, &e->counts, error); }

bool look_for_valleys(Estimator *e, int probes) {
    if (!probe_minima(&e->trajectories, &e->minima) || !probe_valleys(&e->trajectories, probes, &e->minima))
        return false;
    e->slowest = fmax(e->slowest, slowest_trajectory(&e->trajectories));
    return true;
}

bool grow_by(Estimator *e, double states) {
    return probe_valleys(&e->trajectories, e->landscape.spins, &e->minima) &&
           probe_passes(&e->pass_probes, &e->trajectories, (int)(PASS_PROBES * states_of(e))) &&
           grow_core(&e->trajectories, &e->candidates, (size_t)(states_of(e) + states));
}
