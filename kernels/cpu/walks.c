// The CPU's walks: each thread makes several stretches at once. Compiled once for each instruction set.
#include <stdatomic.h>

#include "cpu/passes.h"
#include "cpu/walk_lanes.h"
#include "walking/walker.h"

enum { IN_TURN = 8, TAKEN_AT_ONCE = 32, IDLE = -1 };
enum { SPINS_A_FORM = 16 }; // the step is compiled for each multiple of this

// A thread's supply of stretches.
typedef struct {
    Walker ready; // at the last outset
    atomic_int *taken;
    int next, end;
} Supply;

// Returns the stretch, or IDLE if none is left.
INLINE int begin_stretch(Walker *w, Supply *supply, const Walking *job, const float *table, int depth) {
    if (supply->next == supply->end) {
        supply->next = atomic_fetch_add(supply->taken, TAKEN_AT_ONCE);
        supply->end = supply->next + TAKEN_AT_ONCE;
    }
    if (supply->next >= job->stretches) return IDLE;
    const Stretch *stretch = &job->stretch[supply->next];
    if (stretch->outset != supply->ready.stretch.outset)
        stand_at(&supply->ready, job, table, &job->outset[stretch->outset], depth);
    supply->ready.stretch.outset = stretch->outset;
    *w = supply->ready;
    w->stretch = *stretch;
    return supply->next++;
}

INLINE void walk_at_depth(const Walking *shared, atomic_int *taken, int depth) {
    const Walking job = *shared; // which no store can then change
    _Alignas(VECTOR_BYTES) float table[TABLE_SIZE];
    for (int k = 0; k < TABLE_SIZE; k++) table[k] = table_entry(job.terrain, k, depth);
    const Bits everywhere = bits_of_lanes(all_flips(job.spins), depth);
    Supply supply = {.ready.stretch.outset = IDLE, .taken = taken};
    Walker walker[IN_TURN];
    Choice choice[IN_TURN];
    int stretch[IN_TURN], busy = 0;
    while (busy < IN_TURN && (stretch[busy] = begin_stretch(&walker[busy], &supply, &job, table, depth)) != IDLE)
        busy++;
    while (busy > 0) {
        take_steps(walker, choice, busy, &job, table, everywhere, depth);
        for (int k = busy - 1; k >= 0; k--) {
            if (!has_arrived(&walker[k], &choice[k], &job, &job.arrival[stretch[k]])) continue;
            stretch[k] = begin_stretch(&walker[k], &supply, &job, table, depth);
            if (stretch[k] != IDLE || k == --busy) continue;
            walker[k] = walker[busy];
            stretch[k] = stretch[busy];
        }
    }
}

void WALKS(const Walking *job, int threads) {
    enum { DEPTH = SPINS_A_FORM / WALK_LANES };
    atomic_int taken = 0;
#pragma omp parallel num_threads(threads) if (job->stretches > TAKEN_AT_ONCE)
    switch ((job->spins - 1) / SPINS_A_FORM) {
    case 0: walk_at_depth(job, &taken, DEPTH); break;
    case 1: walk_at_depth(job, &taken, 2 * DEPTH); break;
    case 2: walk_at_depth(job, &taken, 3 * DEPTH); break;
    default: walk_at_depth(job, &taken, 4 * DEPTH); break;
    }
}
