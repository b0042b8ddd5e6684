// Repeats annealing and measuring until the barrier's error meets the tolerance.
// Each cycle anneals a larger core, and measures the barrier on it with more trajectories. The last two must agree.
#include "estimate/cycles.h"

#include <math.h>

#include "estimate/annealing.h"

// The parts of the error.
#define DEVIATIONS 2.2   // of the noise: a little over 95%, as its own estimate is noisy
#define FLOAT_ERROR 1e-4 // of the trajectories' rates
#define FIT_SHARE 0.05   // of the tolerance
#define UNSEEN_SHARE 0.4 // the same, for passes that carry too little to have been found
#define MOST_UNSEEN 0.02
#define DRIFTS_TO_COME 2.0 // beyond the last, if each is two thirds of the one before
#define USUAL_GAIN 3.0     // by which the error falls from one cycle to the next

// What an estimate needs beside its error.
#define ROUGHEST_CHECK 0.3     // the last cycle's error: a core that lacks most of a pass drifts by more in a cycle
#define SLOWEST_TRAJECTORY 2.0 // times t_eq
#define USELESS_ERROR 1.0
enum { VALLEY_PROBES_A_SPIN = 50 };

// The schedule, tuned on SK at N = 40 and 64.
#define CORE_GROWTH 0.35 // twice in a cycle: at the temperature that is asked for, and while annealing
#define TRAJECTORIES_GROWTH 2.5
#define FRESH_SHARE 0.5  // of the trajectories that a fit has had
#define WITHIN_REACH 2.5 // times the tolerance: more trajectories on the same core are then the quickest way
enum { FEWEST_STATES = 600, FIRST_TRAJECTORIES_A_STATE = 10, MOST_TOP_UPS = 2 };

typedef struct {
    double tolerance;
    Guess earlier, latest; // of the last cycle and of this one, each on its own
    Guess stated;          // the latest, with what the two say together
    bool is_met;
} CycleResults;

// A fit follows the noise of its own trajectories, and so its level is too low. On fresh trajectories the same f gives
// one that is too high by about as much.
static Guess guess_barrier(const Estimator *e, double fit_error) {
    const FreshLevel fresh = level_of(&e->quotient, &e->core);
    const double half_gap = log(fresh.level / e->core.level) / 2;
    const double noise_of_fit =
        fresh.noise * sqrt(e->quotient.trajectories / (e->counts.trajectories - e->quotient.trajectories));
    const double sampling = hypot(half_gap, DEVIATIONS * hypot(fresh.noise, noise_of_fit) / 2);
    const double error = hypot(sampling, fresh.slowness) + fit_error + FLOAT_ERROR * fresh.sampled;
    return error < USELESS_ERROR ? (Guess){-log(e->core.level) - half_gap, error} : NO_GUESS;
}

// Beyond the last cycle's noise. If that was far above this one's, it was no noise but a pass that the core lacked.
static double drift_of(const CycleResults *f) {
    const double noise = fmin(f->earlier.error, USUAL_GAIN * f->latest.error);
    return fmax(0, fabs(f->latest.barrier - f->earlier.barrier) - noise);
}

static bool is_checked(const Estimator *e, const CycleResults *f) {
    return f->earlier.error < ROUGHEST_CHECK && e->slowest < SLOWEST_TRAJECTORY;
}

static bool measure(Estimator *e, CycleResults *f) {
    const double fit_error = FIT_SHARE * f->tolerance, unseen = fmin(UNSEEN_SHARE * f->tolerance, MOST_UNSEEN);
    if (!fit_counts(e, fit_error) || !add_fresh_trajectories(e, FRESH_SHARE * e->counts.trajectories)) return false;
    f->latest = guess_barrier(e, fit_error);
    f->stated = (Guess){f->latest.barrier, fmax(hypot(f->latest.error, unseen), DRIFTS_TO_COME * drift_of(f))};
    e->core.effort->error = f->stated.error;
    return true;
}

// The gap shrinks as one over the trajectories, and the noise as the root of that.
static double missing_trajectories(const Estimator *e, const CycleResults *f) {
    const double margin = 1.2, fitted = e->counts.trajectories - e->quotient.trajectories;
    return margin * fitted * pow(f->latest.error / f->tolerance, 1.5) - e->counts.trajectories;
}

static bool measure_core(Estimator *e, CycleResults *f, double trajectories) {
    if (!begin_round(e, e->temperature) || !add_trajectories(e, trajectories) || !measure(e, f) ||
        !look_for_valleys(e, VALLEY_PROBES_A_SPIN * e->landscape.spins))
        return false;
    for (int top_ups = 0; is_checked(e, f); top_ups++) {
        f->is_met = f->stated.error <= f->tolerance;
        const bool is_within_reach = f->latest.error < WITHIN_REACH * f->tolerance && drift_of(f) < f->latest.error;
        if (f->is_met || !is_within_reach || top_ups == MOST_TOP_UPS) break;
        if (!add_trajectories(e, fmax(0, missing_trajectories(e, f))) || !measure(e, f)) return false;
    }
    return true;
}

static bool converge(Estimator *e, CycleResults *f) {
    const double first_states = fmax(FEWEST_STATES, e->landscape.spins * e->landscape.spins);
    if (!warm_up(e, first_states) || !anneal(e, first_states)) return false;
    for (double trajectories = FIRST_TRAJECTORIES_A_STATE * states_of(e); measure_core(e, f, trajectories);) {
        if (f->is_met) return true;
        f->earlier = f->latest;
        trajectories *= TRAJECTORIES_GROWTH;
        const double added = CORE_GROWTH * states_of(e);
        if (!grow_by(e, added) || !anneal(e, added)) break;
    }
    return false;
}

bool run_cycles(Estimator *e, double tolerance, Guess *guess) {
    CycleResults results = {tolerance, NO_GUESS, NO_GUESS, NO_GUESS, false};
    const bool is_met = converge(e, &results);
    *guess = results.stated;
    return is_met;
}
