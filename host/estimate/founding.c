// Builds the first core, from low minima joined by direct paths.
// Direct paths are seldom good ones. They only connect the core, until trajectories find better.
#include "estimate/founding.h"

#include <limits.h>

// By the cheapest flip that leads towards the goal, each time.
static bool keep_direct_path(Core *core, uint64_t start, uint64_t goal) {
    Spins spins;
    set_spins(&spins, core->landscape, start);
    for (; spins.state != goal; flip(&spins, core->landscape, cheapest_flip(&spins, spins.state ^ goal)))
        if (!keep_state(core, spins.state, OUTSIDE)) return false;
    return true;
}

bool tie_to_core(Core *core, uint64_t state) {
    uint64_t nearest = state;
    int least = INT_MAX;
    for (int node = 0; node < (int)core->f.count; node++) {
        const int distance = __builtin_popcountll(state ^ spins_at(core, node));
        if (distance < least) least = distance, nearest = spins_at(core, node);
    }
    return keep_direct_path(core, state, nearest);
}

bool found_core(Core *core, Minimum root, const Minima *minima) {
    const Landscape *landscape = core->landscape;
    bool fits = keep_state(core, root.state, OUTSIDE);
    for (int i = 0; fits && i < landscape->spins; i++) fits = keep_state(core, root.state ^ UINT64_C(1) << i, OUTSIDE);
    if (root.energy > minima->at->energy)
        return fits && keep_state(core, minima->at->state, OUTSIDE) &&
               keep_direct_path(core, root.state, minima->at->state);

    // The mirror image or, under a field, what is left of it.
    const uint64_t opposite = minimum_below(landscape, root.state ^ landscape->all_spins);
    if (energy_of(landscape, opposite) < core->band.ceiling)
        fits = fits && keep_direct_path(core, opposite, root.state);
    for (size_t k = 1; fits && k < minima->count && 2 * k < (size_t)landscape->spins; k++)
        if (minima->at[k].energy < core->band.ceiling) fits = tie_to_core(core, minima->at[k].state);
    return fits;
}
