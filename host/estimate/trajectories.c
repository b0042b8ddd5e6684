// Lists segments, and has a back end make them.
#include "estimate/trajectories.h"

#include <math.h>

void begin_trajectories(Trajectories *trajectories, Core *core, Backend *backend) {
    const Landscape *landscape = core->landscape;
    const int n = landscape->spins;
    const double steepest = steepest_cost(landscape);
    *trajectories = (Trajectories){core, backend, .unit = steepest > 0 ? steepest : 1, .copied_states = SIZE_MAX};
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            const float value = (float)(landscape->coupling[i * n + j] / trajectories->unit);
            if (i == j)
                trajectories->tables.field[i] = value;
            else
                trajectories->tables.coupling[i][j] = value;
        }
}

void end_trajectories(Trajectories *trajectories) {
    for (DeviceCopy *copy = trajectories->copy; copy < trajectories->copy + COPIES; copy++)
        if (copy->memory) trajectories->backend->release(trajectories->backend, copy->memory);
}

void set_pace(Trajectories *trajectories, double temperature, double warmest, int most_steps) {
    const double slope = trajectories->unit / M_LN2;
    trajectories->pace = (Pace){(float)(slope / temperature), (float)(slope / warmest), most_steps};
}

void clear_trajectories(Trajectories *trajectories) {
    trajectories->starts.count = trajectories->lineages.count = trajectories->segments.count =
        trajectories->arrivals.count = 0;
    trajectories->retraced.count = trajectories->visits.count = 0;
}

bool add_segments(Trajectories *trajectories, SegmentStart start, Lineage lineage, int count) {
    Effort *effort = trajectories->core->effort;
    const int index = (int)trajectories->starts.count;
    if (!PUSH(effort, trajectories->starts, start) || !PUSH(effort, trajectories->lineages, lineage)) return false;
    for (; count > 0; count--)
        if (!PUSH(effort, trajectories->segments, (Segment){trajectories->numbered++, index, 0})) return false;
    return true;
}

bool add_probes(Trajectories *trajectories, uint64_t state, int count) {
    const SegmentStart start = {state, trajectories->core->landscape->all_spins, INFINITY, .heading = 1};
    return add_segments(trajectories, start, (Lineage){OUTSIDE, NO_SEGMENT, NO_SEGMENT, 1, 0}, count);
}

// Where the back end has an array, after it has been given the bytes from `first` on. NULL if it has no room.
static void *place(Trajectories *trajectories, Copied which, void *array, size_t first, size_t bytes) {
    Backend *backend = trajectories->backend;
    DeviceCopy *copy = &trajectories->copy[which];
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
    place(trajectories, which, array, (size_t)(first) * sizeof *(array), (size_t)(count) * sizeof *(array))

static bool run_on_backend(Trajectories *trajectories, Segment *segment, int count, Arrival *arrival, size_t visits) {
    const Core *core = trajectories->core;
    Backend *backend = trajectories->backend;
    const size_t slots = core->slots.count, known_slots = trajectories->copied_states == core->states.count ? slots : 0;
    const int new_starts = visits ? (int)trajectories->starts.count : segment->start;
    trajectories->copied_states = core->states.count;
    const SegmentBatch job = {
        .spins = core->landscape->spins,
        .rule = core->landscape->rule,
        .pace = trajectories->pace,
        .key = core->landscape->key,
        .tables = PLACE(COPY_TABLES, &trajectories->tables, 0, 1),
        .core = {PLACE(COPY_SLOTS, core->slots.at, known_slots, slots),
                 PLACE(COPY_FILTER, core->filter.at, known_slots, slots), core->index.bits, core->index.mirror},
        .start = PLACE(COPY_STARTS, trajectories->starts.at, new_starts, trajectories->starts.count),
        .segment = PLACE(COPY_SEGMENTS, segment, 0, count),
        .arrival = PLACE(COPY_ARRIVALS, arrival, count, count),
        .visit = visits ? PLACE(COPY_VISITS, trajectories->visits.at, visits, visits) : NULL,
        .segments = count};
    const bool has_room = job.tables && job.core.slot && job.core.filter && job.start && job.segment && job.arrival &&
                          (job.visit || !visits);
    if (has_room) backend->run_segments(backend, &job);
    if (has_room && backend->traits.remote) {
        backend->download(backend, arrival, job.arrival, count * sizeof *arrival);
        backend->download(backend, trajectories->visits.at, job.visit, visits * sizeof *job.visit);
    }
    backend->wait(backend);
    if (backend->failure[0]) return halt_job(core->effort, TEQ_DEVICE, backend->failure);
    if (!has_room) return halt_with_flag(core->effort, TEQ_FLAG_MEMORY);
    for (int i = 0; i < count; i++) core->effort->steps += arrival[i].steps;
    return true;
}

// A call takes a fraction of a second at most, so that a GPU's watchdog and a wish to stop need not wait.
bool make_segments(Trajectories *trajectories) {
    enum { STEPS_A_CALL = 1 << 24, FIRST_CALL = 1 << 9 };
    Effort *effort = trajectories->core->effort;
    for (double most = FIRST_CALL; trajectories->arrivals.count < trajectories->segments.count;) {
        const size_t made = trajectories->arrivals.count,
                     count = (size_t)fmin(most, (double)(trajectories->segments.count - made));
        const int64_t steps_before = effort->steps;
        if (!may_go_on(effort) || !RESIZE(effort, trajectories->arrivals, made + count) ||
            !run_on_backend(trajectories, trajectories->segments.at + made, (int)count,
                            trajectories->arrivals.at + made, 0))
            return false;
        most = fmax(FIRST_CALL, (double)count * fmin(64, STEPS_A_CALL / (double)(effort->steps - steps_before)));
    }
    return true;
}

bool retrace_later(Trajectories *trajectories, int segment) {
    Segment again = trajectories->segments.at[segment];
    again.first_visit = (int)trajectories->visits.count;
    const size_t visits = trajectories->visits.count + (size_t)trajectories->arrivals.at[segment].steps;
    return PUSH(trajectories->core->effort, trajectories->retraced, again) &&
           RESIZE(trajectories->core->effort, trajectories->visits, visits);
}

bool retrace_segments(Trajectories *trajectories) {
    const size_t count = trajectories->retraced.count;
    return count == 0 || (RESIZE(trajectories->core->effort, trajectories->second_arrivals, count) &&
                          run_on_backend(trajectories, trajectories->retraced.at, (int)count,
                                         trajectories->second_arrivals.at, trajectories->visits.count));
}

double unaided_time(const Trajectories *trajectories, size_t segment) {
    const Arrival *arrival = &trajectories->arrivals.at[segment];
    if (arrival->steps <= STEPS_BEFORE_WARMING) return time_of_trajectory(trajectories, segment);
    float slope = trajectories->pace.slope;
    for (int steps = STEPS_BEFORE_WARMING; steps < arrival->steps; steps += STEPS_A_WARMING)
        slope = warmed(&trajectories->pace, slope);
    return lineage_of(trajectories, segment)->time + pow(arrival->time, trajectories->pace.slope / slope);
}
