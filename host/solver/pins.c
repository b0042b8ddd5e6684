// Lists each sample's pinned states.
// Only the ground state and its mirror image differ from sample to sample, and may turn out to be named twice.
#include "solver/pins.h"

#include <inttypes.h>

#include "base/indexing.h"
#include "models/named.h"
#include "solver/minima.h"

// The place of a state among the other named ones that have been listed, or -1.
static int other_place(const Named *named, const uint32_t *pins, int place) {
    for (int other = 0; other < named->count; other++)
        if (other != place && pins[other] == pins[place]) return other;
    return -1;
}

teq_status list_pins(const Problem *problem, uint64_t sample, const double *input, uint32_t *pins, Error *error) {
    const Named *named = &problem->named;
    const bool needs_ground = names_ground_state(named);
    for (int place = 0; place < named->count; place++) {
        const bool is_fixed = named->state[place] < TEQ_MIRROR;
        pins[place] = is_fixed ? (uint32_t)own_index(&problem->space, named->state[place]) : NO_STATE;
    }
    uint64_t ground = 0;
    if (needs_ground && !find_ground_state(problem, input, &ground)) return out_of_memory(error);
    for (int place = 0; needs_ground && place < named->count; place++) {
        if (named->state[place] < TEQ_MIRROR) continue;
        const uint64_t state = named->state[place] == TEQ_GROUND ? ground : problem->states - 1 - ground;
        pins[place] = (uint32_t)own_index(&problem->space, state);
        const int other = other_place(named, pins, place);
        char name[32];
        if (other >= 0 && (other < named->targets) != (place < named->targets))
            return fail(error, TEQ_INVALID, "the start and the %s overlap: in sample %" PRIu64 ", %s is state %" PRIu64,
                        name_of_targets(named), sample, name_of_named(named->state[place], name), state);
        if (other >= 0) pins[place] = NO_STATE;
    }
    return TEQ_OK;
}
