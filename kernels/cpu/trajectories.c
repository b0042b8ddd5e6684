// The CPU's trajectories: each thread makes several segments at once. Compiled once for each instruction set.
#include <stdatomic.h>

#include "cpu/passes.h"
#include "cpu/segment.h"

enum { IN_TURN = 8, TAKEN_AT_ONCE = 32, IDLE = -1 };
enum { SPINS_A_FORM = 16 }; // the step is compiled for each multiple of this

// A thread's supply of segments.
typedef struct {
    LiveSegment ready; // at the last start
    atomic_int *taken;
    int next, end;
} Supply;

// Returns the segment, or IDLE if none is left.
INLINE int begin_segment(LiveSegment *w, Supply *supply, const SegmentBatch *job, const float *table, int depth) {
    if (supply->next == supply->end) {
        supply->next = atomic_fetch_add(supply->taken, TAKEN_AT_ONCE);
        supply->end = supply->next + TAKEN_AT_ONCE;
    }
    if (supply->next >= job->segments) return IDLE;
    const Segment *segment = &job->segment[supply->next];
    if (segment->start != supply->ready.segment.start)
        stand_at(&supply->ready, job, table, &job->start[segment->start], depth);
    supply->ready.segment.start = segment->start;
    *w = supply->ready;
    w->segment = *segment;
    return supply->next++;
}

INLINE void trajectory_at_depth(const SegmentBatch *shared, atomic_int *taken, int depth) {
    const SegmentBatch job = *shared; // which no store can then change
    _Alignas(VECTOR_BYTES) float table[TABLE_SIZE];
    for (int k = 0; k < TABLE_SIZE; k++) table[k] = table_entry(job.tables, k, depth);
    const Bits everywhere = bits_of_lanes(all_flips(job.spins), depth);
    Supply supply = {.ready.segment.start = IDLE, .taken = taken};
    LiveSegment live[IN_TURN];
    Choice choice[IN_TURN];
    int segment[IN_TURN], busy = 0;
    while (busy < IN_TURN && (segment[busy] = begin_segment(&live[busy], &supply, &job, table, depth)) != IDLE) busy++;
    while (busy > 0) {
        take_steps(live, choice, busy, &job, table, everywhere, depth);
        for (int k = busy - 1; k >= 0; k--) {
            if (!has_arrived(&live[k], &choice[k], &job, &job.arrival[segment[k]])) continue;
            segment[k] = begin_segment(&live[k], &supply, &job, table, depth);
            if (segment[k] != IDLE || k == --busy) continue;
            live[k] = live[busy];
            segment[k] = segment[busy];
        }
    }
}

void TRAJECTORIES(const SegmentBatch *job, int threads) {
    enum { DEPTH = SPINS_A_FORM / TRAJECTORY_LANES };
    atomic_int taken = 0;
#pragma omp parallel num_threads(threads) if (job->segments > TAKEN_AT_ONCE)
    switch ((job->spins - 1) / SPINS_A_FORM) {
    case 0: trajectory_at_depth(job, &taken, DEPTH); break;
    case 1: trajectory_at_depth(job, &taken, 2 * DEPTH); break;
    case 2: trajectory_at_depth(job, &taken, 3 * DEPTH); break;
    default: trajectory_at_depth(job, &taken, 4 * DEPTH); break;
    }
}
