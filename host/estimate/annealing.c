// Anneals a core from a warm start down to the wanted temperature. The start must be warm enough for a low barrier, but
// cold enough for trajectories to return to the core.
#include "estimate/annealing.h"

#include <math.h>

// These were tuned on SK and on lattices, from 16 to 64 spins.
#define COOLING 1.18
#define WARM_DISORDER 8.0      // as find_disorder has it
#define HOPELESS_DISORDER 34.0 // more than 24 spins can have
#define WARM_BARRIER 6.0
#define WARM_STEPS 60.0 // of a trajectory, on average
#define HOPELESS_STEPS 1000.0
#define ROUGH_FIT 0.02
enum { PILOTS = 32, PILOT_STEPS = 500 };
enum {
    WARM_ROUNDS = 4,
    COLD_ROUNDS = 3,
    TRAJECTORIES_A_STATE = 3,
    FEWEST_TRAJECTORIES_A_SPIN = 90,
    FEWEST_NEW_STATES = 100
};

// Roughly the logarithm of the number of likely states, from short trajectories while the core is still empty. Their
// energy shows it where it is cold, and the number of loose spins where it is hot.
static bool find_disorder(Estimator *e, double temperature, double *disorder) {
    clear_trajectories(&e->trajectories);
    set_pace(&e->trajectories, temperature, temperature, PILOT_STEPS);
    if (!add_probes(&e->trajectories, e->root.state, PILOTS) || !make_segments(&e->trajectories)) return false;
    double excess = 0, looseness = 0;
    EACH_IN(Arrival, arrival, e->trajectories.arrivals) {
        Spins spins;
        set_spins(&spins, &e->landscape, arrival->state);
        excess += fabs(spins.energy - e->root.energy) / temperature;
        for (int i = 0; i < e->landscape.spins; i++) looseness += 2 * log1p(exp(-fabs(spins.cost[i]) / temperature));
    }
    *disorder = fmax(excess, looseness) / PILOTS;
    const bool is_hopeless = temperature == e->temperature && looseness / PILOTS > HOPELESS_DISORDER;
    return !is_hopeless || halt_with_flag(e->core.effort, TEQ_FLAG_RANGE);
}

static bool guess_warmest(Estimator *e) {
    e->warmest = fmax(e->temperature, -e->minima.at->energy / e->landscape.spins);
    for (double disorder; find_disorder(e, e->warmest, &disorder);
         e->warmest = fmax(e->temperature, e->warmest / COOLING))
        if (disorder < WARM_DISORDER || e->warmest == e->temperature) return true;
    return false;
}

static bool growth_round(Estimator *e, double temperature, double states, double *steps_a_trajectory) {
    const double trajectories =
        fmax(TRAJECTORIES_A_STATE * states_of(e), FEWEST_TRAJECTORIES_A_SPIN * e->landscape.spins);
    const int64_t steps_before = e->core.effort->steps;
    if (!begin_round(e, temperature) || !add_trajectories(e, trajectories)) return false;
    *steps_a_trajectory = (double)(e->core.effort->steps - steps_before) / trajectories;
    return fit_counts(e, ROUGH_FIT) && grow_by(e, fmax(states, FEWEST_NEW_STATES));
}

bool warm_up(Estimator *e, double states) {
    bool goes_on = guess_warmest(e) && found_core(&e->core, e->root, &e->minima);
    double steps_a_trajectory = 0;
    for (int round = 0; goes_on && round < WARM_ROUNDS; round++)
        goes_on = growth_round(e, e->warmest, states / WARM_ROUNDS, &steps_a_trajectory);
    if (goes_on && e->warmest == e->temperature && steps_a_trajectory > HOPELESS_STEPS)
        return halt_with_flag(e->core.effort, TEQ_FLAG_RANGE);
    while (goes_on && -log(e->core.level) > WARM_BARRIER && steps_a_trajectory < WARM_STEPS) {
        e->warmest *= COOLING;
        goes_on = growth_round(e, e->warmest, states / WARM_ROUNDS, &steps_a_trajectory);
    }
    return goes_on;
}

bool anneal(Estimator *e, double states) {
    const int rounds = (int)ceil(log(e->warmest / e->temperature) / log(COOLING)) + COLD_ROUNDS;
    double steps_a_trajectory;
    for (int round = 0; round < rounds; round++) {
        const double temperature = e->temperature * pow(COOLING, fmax(0, rounds - COLD_ROUNDS - round));
        if (!growth_round(e, fmin(temperature, e->warmest), states / rounds, &steps_a_trajectory)) return false;
    }
    return true;
}
