// What the CPU's back end needs to run trajectories among the states of spins, for an estimate. A trajectory is made in
// one or more segments.
#pragma once
#include "base/core_index.h"
#include "base/space.h"

enum { MOST_SAMPLED_SPINS = 64 };
enum { ON_THE_WAY = -2, LOST = -3 }; // in place of a node: it has gone its distance, or run out of steps

// Where some segments begin.
typedef struct {
    uint64_t state;
    uint64_t first_flips; // that they may make
    float distance;       // along the guide, after which they stop; may be infinite
    int16_t heading;      // 1 or -1
    bool is_in_core;      // so that the time there does not count
} SegmentStart;

typedef struct {
    uint64_t number; // names its random numbers
    int start;
    int first_visit; // its place among the visits
} Segment;

typedef struct {
    uint64_t state;
    double time; // the sum of its states' mean lifetimes
    int node, steps;
} Arrival;

// A segment that takes long is trapped. So that it shows a way out, it is warmed now and then, up to a limit.
typedef struct {
    float slope, warmest_slope; // 1 / (T ln 2)
    int most_steps;
} Pace;

#define WARMING 0.92f
enum { STEPS_BEFORE_WARMING = 1 << 13, STEPS_A_WARMING = 1 << 11 };

INLINE bool is_time_to_warm(int steps) { return steps % STEPS_A_WARMING == 0 && steps >= STEPS_BEFORE_WARMING; }
INLINE float warmed(const Pace *pace, float slope) {
    return WARMING * slope > pace->warmest_slope ? WARMING * slope : pace->warmest_slope;
}

typedef struct {
    float coupling[MOST_SAMPLED_SPINS][MOST_SAMPLED_SPINS]; // zero on the diagonal, and beyond the last spin
    float field[MOST_SAMPLED_SPINS];
    float guide[MOST_SAMPLED_SPINS]; // a state's position is the sum of these times its spins
} SpinTables;

typedef struct {
    int spins;
    Rule rule;
    Pace pace;
    uint64_t key; // of the random numbers
    const SpinTables *tables;
    CoreIndex core;
    const SegmentStart *start;
    const Segment *segment;
    Arrival *arrival;
    uint64_t *visit; // NULL, or the state after each step of each segment
    int segments;
} SegmentBatch;
