// Adds states to the core, and weighs them.
#include "estimate/core.h"

#include <math.h>
#include <string.h>

#define WIDEST_SPAN 500.0 // of (U - Umin) / T, which leaves doubles room for the densities of trajectories
enum { FIRST_BITS = 10, SLOTS_A_STATE = 2 };

static void enter_state(Core *core, int place) {
    const uint64_t state = core->states.at[place].state, hash = hash_of_state(&core->index, state);
    uint64_t at = hash / 8;
    core->filter.at[at] |= 1 << hash % 8;
    while (core->slots.at[at].place != OUTSIDE) at = next_slot(&core->index, at);
    core->slots.at[at] = (CoreSlot){state, place};
}

static bool make_index(Core *core, int bits) {
    const size_t slots = (size_t)1 << bits;
    if (!RESIZE(core->effort, core->slots, slots) || !RESIZE(core->effort, core->filter, slots)) return false;
    core->index = (CoreIndex){core->slots.at, core->filter.at, bits, core->index.mirror};
    memset(core->filter.at, 0, slots);
    EACH_IN(CoreSlot, slot, core->slots) *slot = (CoreSlot){.place = OUTSIDE};
    for (size_t place = 0; place < core->states.count; place++) enter_state(core, (int)place);
    return true;
}

bool begin_core(Core *core, Landscape *landscape, Effort *effort) {
    *core = (Core){landscape,
                   effort,
                   {-INFINITY, INFINITY},
                   OUTSIDE,
                   .images = 1 + landscape->folds,
                   .index.mirror = landscape->folds ? landscape->all_spins : 0};
    return make_index(core, FIRST_BITS);
}

static bool link_state(Core *core, int node) {
    CoreState *own = state_at(core, node);
    for (int i = 0; i < core->landscape->spins; i++) {
        const int neighbour = find_core_node(&core->index, own->state ^ UINT64_C(1) << i);
        if (neighbour == OUTSIDE) continue;
        if (!PUSH(core->effort, core->links, (CoreEdge){node, neighbour, 0})) return false;
        own->inward |= UINT64_C(1) << i;
        state_at(core, neighbour)->inward |= UINT64_C(1) << i;
    }
    return true;
}

// With no field, the first joins the sink to its own mirror image.
static bool link_to_sink(Core *core, int node) {
    const int other = core->sink == OUTSIDE ? node + core->images - 1 : core->sink;
    if (core->sink == OUTSIDE) core->sink = node;
    return other == node || PUSH(core->effort, core->links, (CoreEdge){node, other, 0});
}

bool keep_state(Core *core, uint64_t state, int like) {
    if (is_in_core(core, state)) return true;
    if (SLOTS_A_STATE * core->states.count >= core->slots.count && !make_index(core, core->index.bits + 1))
        return false;
    Spins spins;
    set_spins(&spins, core->landscape, stored_form(&core->index, state));
    const double steepness = like == OUTSIDE ? 1 : state_at(core, like)->steepness;
    const CoreState added = {spins.state, .energy = energy_in_band(core, spins.energy), .steepness = steepness};
    for (int image = 0; image < core->images; image++) {
        const double f = like == OUTSIDE ? 0 : core->f.at[like ^ image ^ (spins.state != state)];
        if (!PUSH(core->effort, core->f, f)) return false;
    }
    if (!PUSH(core->effort, core->states, added)) return false;
    const int place = (int)core->states.count - 1;
    enter_state(core, place);
    const int node = place * core->images;
    return link_state(core, node) && (spins.energy > core->band.floor || link_to_sink(core, node));
}

static double rate_of_leaving(const Core *core, const CoreState *s) {
    Spins spins;
    set_spins(&spins, core->landscape, s->state);
    double rate = 0;
    for (uint64_t flips = core->landscape->all_spins & ~s->inward; flips; flips &= flips - 1)
        rate += flip_rate(core->landscape, spins.cost[__builtin_ctzll(flips)], core->temperature);
    return rate;
}

bool weigh_core(Core *core, double temperature) {
    double ground = INFINITY;
    core->temperature = temperature;
    EACH_IN(CoreState, s, core->states) ground = fmin(ground, s->energy);
    core->ground = ground;
    EACH_IN(CoreState, s, core->states) {
        if (!(s->energy - ground < WIDEST_SPAN * temperature)) return halt_with_flag(core->effort, TEQ_FLAG_RANGE);
        s->weight = exp((ground - s->energy) / temperature);
        s->outflow = s->energy > core->band.floor ? s->weight * rate_of_leaving(core, s) : 0;
        if (s->outflow < exp(-WIDEST_SPAN - 100)) s->outflow = 0;
    }
    EACH_IN(CoreEdge, link, core->links) {
        const CoreState *from = state_at(core, link->from), *to = state_at(core, link->to);
        link->conductance = from->weight * flip_rate(core->landscape, to->energy - from->energy, temperature);
    }
    return true;
}
