// What one call of a pass works on: a share of one sample. The back end first defines the `Team` that does the work.
#pragma once
#include "base/batch.h"
#include "base/indexing.h"
#include "base/lanes.h"

typedef struct {
    const double *input;
    const uint32_t *pins;
    Sample *sample;
    Outcome *outcome;
    double *levels;
    char *slab;
    Real *interleaved; // the eliminations of its group, if those lie side by side
    int lane;          // its place in that group
    int tile;
    int lanes;     // samples from this one on that a GROUP pass covers
    bool totalled; // the back end has put the totals and maxima of the partial sums after them
    Team team;
} Tile;

// Sample `index` of the batch, worked on in slab `slot`.
INLINE Tile tile_of(const Stage *stage, const Batch *batch, int index, int slot) {
    const int lane = slot & (stage->width - 1);
    Tile t;
    memset(&t, 0, sizeof t);
    t.input = batch->inputs + index * stage->energy.input_size;
    t.pins = batch->pins + (size_t)index * stage->pins.listed;
    t.sample = batch->samples + slot;
    t.outcome = batch->outcomes + index;
    t.levels = batch->levels + (size_t)index * stage->levels;
    t.slab = batch->slabs + slot * stage->slab_bytes;
    t.interleaved = (Real *)batch->interleaved + (slot - lane) * stage->interleaved_size;
    t.lane = lane;
    t.lanes = 1;
    return t;
}

// An array of the sample, by its name in the layout. A team that keeps some in faster memory has its own form.
#ifndef ARRAY
#define ARRAY(type, name) ((type *)(t->slab + stage->at.name))
#define EITHER_ARRAY(type, name, which) ARRAY(type, name[which])
#endif

// Whether a team copies the neighbours within its tile to its buffer, which is then a faster memory.
#ifndef KEEPS_NEIGHBOURS
#define KEEPS_NEIGHBOURS 0
#endif

INLINE Index tile_edge(const Stage *stage, size_t items, int tile) {
    if (stage->tiles == 1) return (Index)(items * tile);
    const bool is_power_of_two = (stage->tiles & (stage->tiles - 1)) == 0; // as for spins; a GPU divides slowly
    return (Index)(is_power_of_two ? items * tile >> lowest_bit((Index)stage->tiles)
                                   : items * tile / (size_t)stage->tiles);
}

// Loops over this thread's share of this tile's share of a sample's items.
#define EACH_ITEM(v, items)                                                                                            \
    KEEP_ROLLED                                                                                                        \
    for (Index v = tile_edge(stage, items, t->tile) + team_rank(t), v##_end = tile_edge(stage, items, t->tile + 1);    \
         v < v##_end; v += team_size(t))
#define EACH_SHARE(i, count)                                                                                           \
    KEEP_ROLLED                                                                                                        \
    for (int i = team_rank(t); i < (count); i += team_size(t))

// For loops that seldom run, where unrolling would only make the kernels longer.
#define EACH_OF_FEW(i, count)                                                                                          \
    KEEP_ROLLED                                                                                                        \
    for (int i = 0; i < (count); i++)

// For a long body, of which a CPU need not have a copy for each turn.
#define EACH_IN_TURN(i, count)                                                                                         \
    ROLL_ON_A_CPU                                                                                                      \
    for (int i = 0; i < (count); i++)

// Whether the sample's sector has the constant, whose level is zero.
INLINE bool has_constant(const Stage *stage, const Sample *s) { return s->sign > 0 && !has_pins(stage); }

INLINE void finish(Tile *t, Verdict verdict) {
    t->outcome->verdict = verdict;
    t->sample->phase = PHASE_DONE;
}
