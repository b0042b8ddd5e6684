// Trajectories that start outside the core, to find what it lacks. They join the batch at hand, and count in no level.
#pragma once
#include "estimate/minima.h"
#include "estimate/trajectories.h"

// From random local minima. A slow one has found a valley. Those above the core's band only join the known ones.
bool probe_valleys(Trajectories *trajectories, int count, Minima *known);
// From those below the band's ceiling.
bool probe_minima(Trajectories *trajectories, const Minima *minima);
// Replaces the batch by a few probes from one state. Gives the longest of their times, times the level.
bool measure_lifetimes(Trajectories *trajectories, uint64_t state, double *lifetimes);

// Starts as zeros.
typedef struct {
    LIST(double) passes, valleys; // running sums, to draw nodes by
} PassProbes;

// Spins that have no part in the slow process may sit in another valley of their own all the while. Such a pass is as
// hard for a trajectory to find as the first was. So states of the known pass are shifted by the differences between
// likely states of one side, and several trajectories start from each. If they end on both sides, it lies on a pass
// too.
bool probe_passes(PassProbes *probes, Trajectories *trajectories, int count);

// The time of the trajectory that ends with this segment, times the level. Infinite if it was lost.
double lifetimes_of(const Trajectories *trajectories, size_t segment);
// The most of those in the batch.
double slowest_trajectory(const Trajectories *trajectories);
