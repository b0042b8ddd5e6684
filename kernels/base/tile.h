// What one call of a pass works on: a share of one sample. The back end first defines the `Team` that does the work.
#pragma once
#include "base/batch.h"
#include "base/indexing.h"
#include "base/lanes.h"

typedef struct {
    const double *input;
    Sample *sample;
    Outcome *outcome;
    double *levels;
    char *slab;
    Real *interleaved; // its elimination, if that has the samples of a group side by side
    int tile;
    int lanes;     // samples from this one on that a GROUP pass covers
    bool totalled; // the back end has put the totals and maxima of the partial sums after them
    Team team;
} Tile;

INLINE Tile tile_of(const Stage *stage, const Batch *batch, int index) {
    const int lane = index & (stage->width - 1);
    Tile t;
    memset(&t, 0, sizeof t);
    t.input = batch->inputs + index * stage->energy.input_size;
    t.sample = batch->samples + index;
    t.outcome = batch->outcomes + index;
    t.levels = batch->levels + (size_t)index * stage->levels;
    t.slab = batch->slabs + index * stage->slab_bytes;
    t.interleaved = (Real *)batch->interleaved + (index - lane) * stage->interleaved_size + lane;
    t.lanes = 1;
    return t;
}

// A team may keep part of the slab in faster memory.
#ifndef slab_at
#define slab_at(t, offset) ((t)->slab + (offset))
#endif
#define ARRAY(type, name) ((type *)slab_at(t, stage->at.name))
// One of two arrays. An index that is not a constant would send a GPU's copy of the stage to slow memory.
#define EITHER_ARRAY(type, name, which) ((type *)slab_at(t, (which) ? stage->at.name[1] : stage->at.name[0]))

INLINE Index tile_edge(const Stage *stage, size_t items, int tile) {
    return (Index)(stage->tiles == 1 ? items * tile : items * tile / (size_t)stage->tiles);
}

// Loops over this thread's share of this tile's share of a sample's items.
#define EACH_ITEM(v, items)                                                                                            \
    for (Index v = tile_edge(stage, items, t->tile) + team_rank(t), v##_end = tile_edge(stage, items, t->tile + 1);    \
         v < v##_end; v += team_size(t))
#define EACH_SHARE(i, count) for (int i = team_rank(t); i < (count); i += team_size(t))

INLINE void finish(Tile *t, Verdict verdict) {
    t->outcome->verdict = verdict;
    t->sample->phase = PHASE_DONE;
}
