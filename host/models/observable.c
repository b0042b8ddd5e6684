// Checks that an observable suits a problem, and stores it.
#include "models/observable.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "models/named.h"

enum { MOST_COMPONENTS = 1 << 10 };

static teq_status check_values(Observable observable, uint64_t states, Error *error) {
    if (!observable.values || observable.components < 1 || observable.components > MOST_COMPONENTS)
        return fail(error, TEQ_INVALID, "an observable needs values, in 1 to %d components", MOST_COMPONENTS);
    bool varies = false;
    for (uint64_t i = 0; i < states * (uint64_t)observable.components; i++) {
        if (!isfinite(observable.values[i]))
            return fail(error, TEQ_INVALID, "the observable is not finite on state %" PRIu64, i % states);
        varies |= i % states > 0 && observable.values[i] != observable.values[i - 1];
    }
    return varies ? TEQ_OK : fail(error, TEQ_INVALID, "the observable is the same on all states, so nothing relaxes");
}

static teq_status check_kind(const Problem *problem, ObservableKind kind, Error *error) {
    if (kind < OBSERVE_ENERGY || kind > OBSERVE_VALUES) return fail(error, TEQ_INVALID, "unknown observable");
    if (absorbs(problem)) return refuse_observing_absorption(error);
    if (has_quench(problem)) return fail(error, TEQ_INVALID, "the observable must be set before the start");
    if (problem->space.spins > MOST_NUMBERED_SPINS)
        return fail(error, TEQ_INVALID, "with an observable, teq takes at most %d spins", MOST_NUMBERED_SPINS);
    if (kind >= OBSERVE_MAGNETISATION && kind <= OBSERVE_SPINS && problem->space.kind != SPACE_CUBE)
        return fail(error, TEQ_INVALID, "only spins have this observable");
    if (kind == OBSERVE_POSITION && problem->space.kind != SPACE_LATTICE)
        return fail(error, TEQ_INVALID, "only a walk has a position");
    if (is_weighted(&problem->energy) && (kind == OBSERVE_MAGNETISATION || kind == OBSERVE_VALUES))
        return fail(error, TEQ_INVALID,
                    "the weights of rare samples would be wrong for an observable that changes when a spin is flipped "
                    "with its couplings: take the energy, the overlap or the spins");
    return TEQ_OK;
}

static int components_of(const Space *space, ObservableKind kind) {
    if (kind == OBSERVE_SPINS) return space->spins;
    if (kind != OBSERVE_POSITION) return 1;
    if (space->layers > 1) return 3;
    return space->rows > 1 ? 2 : 1;
}

teq_status set_observable(Problem *problem, Observable observable, Error *error) {
    const bool has_values = observable.kind == OBSERVE_VALUES;
    teq_status status = check_kind(problem, observable.kind, error);
    if (!status && has_values) status = check_values(observable, problem->states, error);
    if (status) return status;
    double *values = NULL;
    if (has_values) {
        const size_t bytes = problem->states * (size_t)observable.components * sizeof *values;
        if (!(values = malloc(bytes))) return out_of_memory(error);
        memcpy(values, observable.values, bytes);
    }
    free((double *)problem->observable.values);
    const int components = has_values ? observable.components : components_of(&problem->space, observable.kind);
    problem->observable = (Observable){observable.kind, components, values};
    return TEQ_OK;
}
