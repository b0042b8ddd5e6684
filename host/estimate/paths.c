// Adds the states that chosen trajectories have visited to the core.
// Each trajectory is kept backwards from its end, so that the core is always connected.
#include "estimate/paths.h"

#include <math.h>

#include "estimate/founding.h"

enum { LONGEST_PATH = 6 };    // distinct states, for each spin
#define STEPS_A_NEW_STATE 6.0 // or fewer, as a rule
enum { SKETCH_BITS = 14 };

static int longest_path(const Core *core) { return LONGEST_PATH * core->landscape->spins; }

bool choose_path(Trajectories *trajectories, int segment, double *promised) {
    for (; segment != NO_SEGMENT; segment = lineage_of(trajectories, segment)->parent) {
        if (!retrace_later(trajectories, segment)) return false;
        *promised +=
            fmin(trajectories->arrivals.at[segment].steps, longest_path(trajectories->core)) / STEPS_A_NEW_STATE;
    }
    return true;
}

// States whose hashes agree count as one, which hardly matters.
static bool is_short(const Core *core, const uint64_t *visit, int steps) {
    if (steps <= longest_path(core)) return true;
    bool is_seen[1 << SKETCH_BITS] = {false};
    int distinct = 0;
    for (int step = 0; step < steps && distinct <= longest_path(core); step++) {
        bool *seen = &is_seen[hash_of_state(&(CoreIndex){.bits = SKETCH_BITS}, visit[step]) / 8];
        distinct += !*seen;
        *seen = true;
    }
    return distinct <= longest_path(core);
}

static int last_of_deepest(const Landscape *landscape, const uint64_t *visit, int steps) {
    Spins spins;
    set_spins(&spins, landscape, visit[0]);
    int deepest = 0;
    double least = spins.energy;
    for (int step = 1; step < steps - 1; step++) {
        flip(&spins, landscape, __builtin_ctzll(spins.state ^ visit[step]));
        if (spins.energy < least || spins.state == visit[deepest]) deepest = step, least = spins.energy;
    }
    return deepest;
}

static bool keep_visits(Core *core, const uint64_t *visit, int steps, int like) {
    while (steps > 0)
        if (!keep_state(core, visit[--steps], like)) return false;
    return true;
}

// Most of a long trajectory is hot and of no use. Its deepest valley is kept, with the way from there if that is short.
static bool keep_valley(Core *core, const uint64_t *visit, const Arrival *arrival, int like) {
    const int deepest = last_of_deepest(core->landscape, visit, arrival->steps), steps = arrival->steps - deepest;
    if (arrival->node != LOST && is_short(core, visit + deepest, steps))
        return keep_visits(core, visit + deepest, steps, like);
    return tie_to_core(core, minimum_below(core->landscape, visit[deepest]));
}

bool keep_paths(Trajectories *trajectories, size_t urgent, size_t states) {
    Core *core = trajectories->core;
    int like = OUTSIDE; // new states take after the node where their trajectory ended
    bool fits = retrace_segments(trajectories), is_whole = false;
    for (size_t k = 0; fits && k < trajectories->retraced.count; k++) {
        const Segment *segment = &trajectories->retraced.at[k];
        const Arrival *arrival = &trajectories->second_arrivals.at[k];
        const uint64_t *visit = trajectories->visits.at + segment->first_visit;
        const bool ends_trajectory = arrival->node != ON_THE_WAY;
        if (ends_trajectory && k >= urgent && core->states.count >= states) break;
        if (ends_trajectory) like = arrival->node == LOST ? OUTSIDE : arrival->node;
        if (!ends_trajectory && !is_whole) continue;
        is_whole = arrival->node != LOST && is_short(core, visit, arrival->steps);
        fits = is_whole ? keep_visits(core, visit, arrival->steps, like) &&
                              keep_state(core, trajectories->starts.at[segment->start].state, like)
                        : keep_valley(core, visit, arrival, like);
    }
    return fits;
}
