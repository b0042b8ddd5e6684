// Direct paths are seldom good ones. They only connect the core, until walks find better.
#include "estimate/founding.h"

#include <limits.h>
#include <stdlib.h>

enum { DESCENTS_A_SPIN = 16 };

static int lower_first(const void *first, const void *second) {
    const Minimum *x = first, *y = second;
    if (x->energy != y->energy) return x->energy < y->energy ? -1 : 1;
    return (x->state > y->state) - (x->state < y->state);
}

uint64_t random_minimum(Landscape *landscape) {
    return minimum_below(landscape, draw_bits(landscape) & landscape->all_spins);
}

bool find_minima(Minima *minima, Core *core) {
    if (!RESIZE(core->effort, *minima, (size_t)DESCENTS_A_SPIN * core->landscape->spins)) return false;
    EACH_IN(Minimum, minimum, *minima) {
        minimum->state = stored_form(&core->index, random_minimum(core->landscape));
        minimum->energy = energy_of(core->landscape, minimum->state);
    }
    qsort(minima->at, minima->count, sizeof(Minimum), lower_first);
    size_t distinct = 1;
    EACH_IN(Minimum, minimum, *minima)
        if (minimum->state != minima->at[distinct - 1].state) minima->at[distinct++] = *minimum;
    minima->count = distinct;
    return true;
}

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

bool found_core(Core *core, const Minima *minima) {
    const Landscape *landscape = core->landscape;
    const uint64_t ground = minima->at->state;
    bool fits = keep_state(core, ground, OUTSIDE);
    for (int i = 0; fits && i < landscape->spins; i++) fits = keep_state(core, ground ^ UINT64_C(1) << i, OUTSIDE);
    // The mirror image or, under a field, what is left of it: its valley may be too narrow for a random start.
    fits = fits && keep_direct_path(core, minimum_below(landscape, ground ^ landscape->all_spins), ground);
    for (size_t k = 1; fits && k < minima->count && 2 * k < (size_t)landscape->spins; k++)
        fits = tie_to_core(core, minima->at[k].state);
    return fits;
}
