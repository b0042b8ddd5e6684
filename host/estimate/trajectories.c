// Lists segments, and has a back end make them.
#include "estimate/trajectories.h"

#include <math.h>

void begin_trajectories(Trajectories *trajectories, Core *core, Backend *backend) {
    const Landscape *landscape = core->landscape;
    const int n = landscape->spins;
    const double steepest = steepest_cost(landscape);
    *trajectories = (Trajectories){core, backend, .unit = steepest > 0 ? steepest : 1};
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            const float value = (float)(landscape->coupling[i * n + j] / trajectories->unit);
            if (i == j)
                trajectories->tables.field[i] = value;
            else
                trajectories->tables.coupling[i][j] = value;
        }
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

static void run_on_backend(Trajectories *trajectories, const Segment *segment, int count, Arrival *arrival,
                           uint64_t *visit) {
    const Core *core = trajectories->core;
    const SegmentBatch job = {.spins = core->landscape->spins,
                              .rule = core->landscape->rule,
                              .pace = trajectories->pace,
                              .key = core->landscape->key,
                              .tables = &trajectories->tables,
                              .core = core->index,
                              .start = trajectories->starts.at,
                              .segment = segment,
                              .arrival = arrival,
                              .visit = visit,
                              .segments = count};
    trajectories->backend->run_segments(trajectories->backend, &job);
    for (int i = 0; i < count; i++) core->effort->steps += arrival[i].steps;
}

// A call takes a fraction of a second at most, so that a wish to stop need not wait.
bool make_segments(Trajectories *trajectories) {
    enum { STEPS_A_CALL = 1 << 24, FIRST_CALL = 1 << 9 };
    Effort *effort = trajectories->core->effort;
    for (double most = FIRST_CALL; trajectories->arrivals.count < trajectories->segments.count;) {
        const size_t made = trajectories->arrivals.count,
                     count = (size_t)fmin(most, (double)(trajectories->segments.count - made));
        const int64_t steps_before = effort->steps;
        if (!may_go_on(effort) || !RESIZE(effort, trajectories->arrivals, made + count)) return false;
        run_on_backend(trajectories, trajectories->segments.at + made, (int)count, trajectories->arrivals.at + made,
                       NULL);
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
    if (count == 0) return true;
    if (!RESIZE(trajectories->core->effort, trajectories->second_arrivals, count)) return false;
    run_on_backend(trajectories, trajectories->retraced.at, (int)count, trajectories->second_arrivals.at,
                   trajectories->visits.at);
    return true;
}

double unaided_time(const Trajectories *trajectories, size_t segment) {
    const Arrival *arrival = &trajectories->arrivals.at[segment];
    if (arrival->steps <= STEPS_BEFORE_WARMING) return time_of_trajectory(trajectories, segment);
    float slope = trajectories->pace.slope;
    for (int steps = STEPS_BEFORE_WARMING; steps < arrival->steps; steps += STEPS_A_WARMING)
        slope = warmed(&trajectories->pace, slope);
    return lineage_of(trajectories, segment)->time + pow(arrival->time, trajectories->pace.slope / slope);
}
