// Runs the same trajectories with the CPU's chosen vectors and with the portable code, and compares their ends.
// Both draw the same random numbers, so their trajectories part only where rounding tips a choice.
#include "estimate/check.h"

#include <math.h>
#include <stdlib.h>

#include "estimate/founding.h"
#include "estimate/trajectories.h"
#include "models/models.h"

#define TEMPERATURE 0.4
#define TIME_ERROR 1e-4
enum { SPINS = 37, SEGMENTS = 40, MOST_STEPS = 24, MOST_ASTRAY = 2 };

typedef struct {
    Landscape landscape;
    Effort effort;
    Core core;
    Trajectories trajectories;
    Minima minima;
} SamplingCheck;

// Some return, some go their distance, and some are lost.
static bool sample_from_core(SamplingCheck *o) {
    for (int i = 0; i < SPINS; i++) o->trajectories.tables.guide[i] = 1;
    set_pace(&o->trajectories, TEMPERATURE, TEMPERATURE, MOST_STEPS);
    for (size_t k = 0; k < SEGMENTS; k++) {
        const CoreState *s = &o->core.states.at[1 + k * (o->core.states.count - 1) / SEGMENTS];
        const SegmentStart start = {s->state, o->landscape.all_spins & ~s->inward, 5, k % 2 ? 1 : -1, true};
        if (!add_segments(&o->trajectories, start, (Lineage){0}, 1)) return false;
    }
    return make_segments(&o->trajectories) && retrace_later(&o->trajectories, 0) && retrace_segments(&o->trajectories);
}

static teq_status sample_on(DeviceSlot slot, const double *couplings, Rule rule, Arrival *arrivals, Error *error) {
    SamplingCheck *o = calloc(1, sizeof *o);
    Backend *backend = NULL;
    teq_status status = o ? open_backend(slot, &backend, error) : out_of_memory(error);
    if (status) {
        free(o);
        return status;
    }
    backend->enter(backend);
    o->landscape = landscape_of(SPINS, couplings, rule);
    o->effort = (Effort){.most_bytes = SIZE_MAX, .most_iterations = INT32_MAX};
    bool is_done = begin_core(&o->core, &o->landscape, &o->effort);
    begin_trajectories(&o->trajectories, &o->core, backend);
    is_done = is_done && find_minima(&o->minima, &o->landscape, &o->effort) &&
              found_core(&o->core, *o->minima.at, &o->minima) && sample_from_core(o);
    if (!is_done)
        status = o->effort.status ? fail(error, o->effort.status, "%s", o->effort.failure.text) : out_of_memory(error);
    else if (o->trajectories.visits.at[o->trajectories.visits.count - 1] != o->trajectories.arrivals.at->state)
        status = fail(error, TEQ_DEVICE, "a trajectory took another way the second time");
    for (int k = 0; is_done && k < SEGMENTS; k++) arrivals[k] = o->trajectories.arrivals.at[k];
    free_lists(&o->effort);
    backend->close(backend);
    free(o);
    return status;
}

static bool are_alike(const Arrival *x, const Arrival *y) {
    return x->state == y->state && x->node == y->node && x->steps == y->steps &&
           fabs(x->time - y->time) <= TIME_ERROR * y->time;
}

static teq_status compare_trajectories(DeviceSlot slot, double field, Rule rule, Error *error) {
    double couplings[SPINS * SPINS];
    Arrival got[SEGMENTS] = {0}, wanted[SEGMENTS] = {0};
    Problem *sk;
    teq_status status = make_sk(SPINS, TEQ_GAUSSIAN, 0, field, 1, &sk, error);
    if (status) return status;
    sk->fill(sk, 0, couplings, NULL);
    free_problem(sk);
    status = sample_on((DeviceSlot){NO_GPU, ISA_PORTABLE, 1}, couplings, rule, wanted, error);
    if (!status) status = sample_on(slot, couplings, rule, got, error);
    int astray = 0;
    for (int k = 0; k < SEGMENTS; k++) astray += !are_alike(&got[k], &wanted[k]);
    if (status || astray <= MOST_ASTRAY) return status;
    return fail(error, TEQ_DEVICE, "%d of %d trajectories differ from those of the portable code", astray, SEGMENTS);
}

teq_status check_trajectories(const Devices *devices, Error *error) {
    const DeviceSlot slot = {NO_GPU, devices->isa, 1};
    const teq_status status = compare_trajectories(slot, 0, RULE_METROPOLIS, error);
    return status ? status : compare_trajectories(slot, 0.5, RULE_GLAUBER, error);
}
