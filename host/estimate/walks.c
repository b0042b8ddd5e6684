// Lists stretches, and has a back end make them.
#include "estimate/walks.h"

#include <math.h>

void begin_walks(Walks *walks, Core *core, Backend *backend) {
    const Landscape *landscape = core->landscape;
    const int n = landscape->spins;
    const double steepest = steepest_cost(landscape);
    *walks = (Walks){core, backend, .unit = steepest > 0 ? steepest : 1, .copied_states = SIZE_MAX};
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++)
            *(i == j ? &walks->terrain.field[i] : &walks->terrain.coupling[i][j]) =
                (float)(landscape->coupling[i * n + j] / walks->unit);
}

void end_walks(Walks *walks) {
    for (DeviceCopy *copy = walks->copy; copy < walks->copy + COPIES; copy++)
        if (copy->memory) walks->backend->release(walks->backend, copy->memory);
}

void set_pace(Walks *walks, double temperature, double warmest, int most_steps) {
    const double slope = walks->unit / M_LN2;
    walks->pace = (Pace){(float)(slope / temperature), (float)(slope / warmest), most_steps};
}

void clear_walks(Walks *walks) {
    walks->outsets.count = walks->lineages.count = walks->stretches.count = walks->arrivals.count = 0;
    walks->retraced.count = walks->visits.count = 0;
}

bool add_stretches(Walks *walks, Outset outset, Lineage lineage, int count) {
    Effort *effort = walks->core->effort;
    const int index = (int)walks->outsets.count;
    if (!PUSH(effort, walks->outsets, outset) || !PUSH(effort, walks->lineages, lineage)) return false;
    for (; count > 0; count--)
        if (!PUSH(effort, walks->stretches, (Stretch){walks->numbered++, index, 0})) return false;
    return true;
}

bool add_probes(Walks *walks, uint64_t state, int count) {
    const Outset outset = {state, walks->core->landscape->all_spins, INFINITY, .heading = 1};
    return add_stretches(walks, outset, (Lineage){OUTSIDE, NO_STRETCH, NO_STRETCH, 1, 0}, count);
}

// Where the back end has an array, after it has been given the bytes from `first` on. NULL if it has no room.
static void *place(Walks *walks, Copied which, void *array, size_t first, size_t bytes) {
    Backend *backend = walks->backend;
    DeviceCopy *copy = &walks->copy[which];
    if (!backend->traits.remote) return array;
    if (bytes > copy->bytes) {
        if (copy->memory) backend->release(backend, copy->memory);
        copy->memory = backend->allocate(backend, 2 * bytes);
        copy->bytes = copy->memory ? 2 * bytes : 0;
        if (first < bytes) first = 0;
    }
    if (copy->memory) backend->upload(backend, (char *)copy->memory + first, (char *)array + first, bytes - first);
    return copy->memory;
}

#define PLACE(which, array, first, count)                                                                              \
    place(walks, which, array, (size_t)(first) * sizeof *(array), (size_t)(count) * sizeof *(array))

static bool run_on_backend(Walks *walks, Stretch *stretch, int count, Arrival *arrival, size_t visits) {
    const Core *core = walks->core;
    Backend *backend = walks->backend;
    const size_t slots = core->slots.count, known_slots = walks->copied_states == core->states.count ? slots : 0;
    const int new_outsets = visits ? (int)walks->outsets.count : stretch->outset;
    walks->copied_states = core->states.count;
    const Walking job = {.spins = core->landscape->spins,
                         .rule = core->landscape->rule,
                         .pace = walks->pace,
                         .key = core->landscape->key,
                         .terrain = PLACE(COPY_TERRAIN, &walks->terrain, 0, 1),
                         .core = {PLACE(COPY_SLOTS, core->slots.at, known_slots, slots),
                                  PLACE(COPY_FILTER, core->filter.at, known_slots, slots), core->index.bits,
                                  core->index.mirror},
                         .outset = PLACE(COPY_OUTSETS, walks->outsets.at, new_outsets, walks->outsets.count),
                         .stretch = PLACE(COPY_STRETCHES, stretch, 0, count),
                         .arrival = PLACE(COPY_ARRIVALS, arrival, count, count),
                         .visit = visits ? PLACE(COPY_VISITS, walks->visits.at, visits, visits) : NULL,
                         .stretches = count};
    const bool has_room = job.terrain && job.core.slot && job.core.filter && job.outset && job.stretch && job.arrival &&
                          (job.visit || !visits);
    if (has_room) backend->walk(backend, &job);
    if (has_room && backend->traits.remote) {
        backend->download(backend, arrival, job.arrival, count * sizeof *arrival);
        backend->download(backend, walks->visits.at, job.visit, visits * sizeof *job.visit);
    }
    backend->wait(backend);
    if (backend->failure[0]) return halt_job(core->effort, TEQ_DEVICE, backend->failure);
    if (!has_room) return halt_with_flag(core->effort, TEQ_FLAG_MEMORY);
    for (int i = 0; i < count; i++) core->effort->steps += arrival[i].steps;
    return true;
}

// A call takes a fraction of a second at most, so that a GPU's watchdog and a wish to stop need not wait.
bool make_stretches(Walks *walks) {
    enum { STEPS_A_CALL = 1 << 24, FIRST_CALL = 1 << 9 };
    Effort *effort = walks->core->effort;
    for (double most = FIRST_CALL; walks->arrivals.count < walks->stretches.count;) {
        const size_t made = walks->arrivals.count, count = (size_t)fmin(most, (double)(walks->stretches.count - made));
        const int64_t steps_before = effort->steps;
        if (!may_go_on(effort) || !RESIZE(effort, walks->arrivals, made + count) ||
            !run_on_backend(walks, walks->stretches.at + made, (int)count, walks->arrivals.at + made, 0))
            return false;
        most = fmax(FIRST_CALL, (double)count * fmin(64, STEPS_A_CALL / (double)(effort->steps - steps_before)));
    }
    return true;
}

bool retrace_later(Walks *walks, int stretch) {
    Stretch again = walks->stretches.at[stretch];
    again.first_visit = (int)walks->visits.count;
    const size_t visits = walks->visits.count + (size_t)walks->arrivals.at[stretch].steps;
    return PUSH(walks->core->effort, walks->retraced, again) && RESIZE(walks->core->effort, walks->visits, visits);
}

bool retrace_stretches(Walks *walks) {
    const size_t count = walks->retraced.count;
    return count == 0 ||
           (RESIZE(walks->core->effort, walks->second_arrivals, count) &&
            run_on_backend(walks, walks->retraced.at, (int)count, walks->second_arrivals.at, walks->visits.count));
}

double unaided_time(const Walks *walks, size_t stretch) {
    const Arrival *arrival = &walks->arrivals.at[stretch];
    if (arrival->steps <= STEPS_BEFORE_WARMING) return time_of_walk(walks, stretch);
    float slope = walks->pace.slope;
    for (int steps = STEPS_BEFORE_WARMING; steps < arrival->steps; steps += STEPS_A_WARMING)
        slope = warmed(&walks->pace, slope);
    return lineage_of(walks, stretch)->time + pow(arrival->time, walks->pace.slope / slope);
}
