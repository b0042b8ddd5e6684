// Ranks the trajectories. A share is a part of the dissipation, the norm or the escapes, each of which adds up to
// about 1.
#include "estimate/growth.h"

#include <math.h>
#include <stdlib.h>

#include "estimate/paths.h"
#include "estimate/probes.h"

#define TRAPPED 0.3          // a trajectory's time, times the level, from which it is kept whatever its share
#define SLOW_PROBE 0.01      // the same for a probe
#define ESCAPES 0.5          // from slow groups count this much
#define CROSSING 0.5         // the conductance of a path over its highest state's weight, roughly
#define FOR_THE_TRAPPED 0.25 // of the states that are promised
enum { MOST_TRAPPED = 16 };

static bool list_trapped(Candidates *candidates, const Trajectories *trajectories) {
    candidates->count = 0;
    for (int k = 0; k < (int)trajectories->arrivals.count; k++) {
        const double lifetimes = lifetimes_of(trajectories, k);
        const bool was_warmed = trajectories->arrivals.at[k].steps > STEPS_BEFORE_WARMING && lifetimes > 0;
        const bool is_trapped =
            was_warmed || lifetimes > (lineage_of(trajectories, k)->from == OUTSIDE ? SLOW_PROBE : TRAPPED);
        if (is_trapped && !PUSH(trajectories->core->effort, *candidates, (Candidate){lifetimes, k, NO_SEGMENT}))
            return false;
    }
    return true;
}

static double escape_of(const Core *core, const Excursion *e) {
    return conductance_in_batch(core, e) * fabs(state_at(core, e->from)->risk - state_at(core, e->to)->risk);
}

static double share_of(const Core *core, const Excursion *e, double escapes) {
    const double in_quotient =
        squared_drop(core, e->from, e->to) + 2 * e->lifetimes * fabs(product_of_ends(core, e->from, e->to));
    return conductance_in_batch(core, e) * in_quotient / core->level + ESCAPES * escape_of(core, e) / escapes;
}

// Dividing by a random number draws them by their shares, without replacement.
static bool list_by_share(Candidates *candidates, const Core *core, double share, int segment, int partner) {
    return PUSH(core->effort, *candidates, (Candidate){share / draw_share(core->landscape), segment, partner});
}

static bool list_excursions(Candidates *candidates, const Trajectories *trajectories) {
    const Core *core = trajectories->core;
    Excursion e;
    double escapes = core->level;
    for (size_t k = 0; k < trajectories->arrivals.count; k++)
        if (find_excursion(trajectories, k, &e)) escapes += escape_of(core, &e);
    for (int k = 0; k < (int)trajectories->arrivals.count; k++)
        if (find_excursion(trajectories, k, &e) &&
            !list_by_share(candidates, core, share_of(core, &e, escapes), k, NO_SEGMENT))
            return false;
    return true;
}

// Of the probes from one state, which begin with `first`, the two that end furthest apart make a path through it.
static bool list_crossing(Candidates *candidates, const Trajectories *trajectories, int first) {
    const Core *core = trajectories->core;
    const int start = trajectories->segments.at[first].start;
    const Arrival *arrival = trajectories->arrivals.at;
    int low = NO_SEGMENT, high = NO_SEGMENT;
    for (int k = first; k < (int)trajectories->arrivals.count && trajectories->segments.at[k].start == start; k++) {
        if (arrival[k].node < 0) continue;
        if (low == NO_SEGMENT || core->f.at[arrival[k].node] < core->f.at[arrival[low].node]) low = k;
        if (high == NO_SEGMENT || core->f.at[arrival[k].node] > core->f.at[arrival[high].node]) high = k;
    }
    if (low == high) return true;
    const double energy = energy_in_band(core, energy_of(core->landscape, trajectories->starts.at[start].state));
    const double weight = exp((core->ground - energy) / core->temperature);
    const double share = weight * squared_drop(core, arrival[low].node, arrival[high].node) / core->level;
    return list_by_share(candidates, core, fmin(CROSSING * share, 1), low, high);
}

static bool list_crossings(Candidates *candidates, const Trajectories *trajectories) {
    for (int k = 0; k < (int)trajectories->arrivals.count; k++) {
        const bool is_first = k == 0 || trajectories->segments.at[k].start != trajectories->segments.at[k - 1].start;
        if (is_first && lineage_of(trajectories, k)->from == OUTSIDE && !list_crossing(candidates, trajectories, k))
            return false;
    }
    return true;
}

static int higher_first(const void *first, const void *second) {
    const Candidate *x = first, *y = second;
    if (x->priority != y->priority) return x->priority > y->priority ? -1 : 1;
    return x->segment - y->segment;
}

enum { OCTAVES = 128 };

// Counted down from 1.
static int octave_of(double priority) {
    if (!(priority >= ldexp(1, 1 - OCTAVES))) return OCTAVES - 1;
    return priority < 1 ? -ilogb(priority) : 0;
}

// Leaves at least the `most` highest, and in order. A rough cut spares sorting them all.
static void rank(Candidates *candidates, size_t most) {
    size_t count[OCTAVES] = {0}, kept = 0;
    EACH_IN(Candidate, c, *candidates) count[octave_of(c->priority)]++;
    int lowest = 0;
    for (size_t above = count[0]; above < most && lowest < OCTAVES - 1;) above += count[++lowest];
    EACH_IN(Candidate, c, *candidates)
        if (c->priority > 0 && octave_of(c->priority) <= lowest) candidates->at[kept++] = *c;
    candidates->count = kept;
    if (kept) qsort(candidates->at, kept, sizeof(Candidate), higher_first);
}

static bool choose_highest(Candidates *candidates, Trajectories *trajectories, size_t most, double states) {
    rank(candidates, most);
    double promised = 0;
    for (size_t i = 0; i < candidates->count && i < most && promised < states; i++)
        if (!choose_path(trajectories, candidates->at[i].segment, &promised) ||
            !choose_path(trajectories, candidates->at[i].partner, &promised))
            return false;
    candidates->count = 0;
    return true;
}

bool grow_core(Trajectories *trajectories, Candidates *candidates, size_t states) {
    const size_t present = trajectories->core->states.count, wanted = states > present ? states - present : 0;
    if (!list_trapped(candidates, trajectories) ||
        !choose_highest(candidates, trajectories, MOST_TRAPPED, FOR_THE_TRAPPED * (double)wanted + 1))
        return false;
    const size_t urgent = trajectories->retraced.count;
    return list_excursions(candidates, trajectories) && list_crossings(candidates, trajectories) &&
           choose_highest(candidates, trajectories, 2 * wanted, (double)wanted) &&
           keep_paths(trajectories, urgent, states);
}
