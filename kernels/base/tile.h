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
    double *elimination; // its entries lie the stage's `width` apart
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
    t.elimination = batch->eliminations + (index - lane) * stage->elimination_size + lane;
    t.lanes = 1;
    return t;
}

#define ARRAY(type, name) ((type *)(t->slab + stage->at.name))

INLINE size_t tile_edge(const Stage *stage, size_t items, int tile) {
    return stage->tiles == 1 ? items * tile : items * tile / (size_t)stage->tiles;
}

// Loops over this thread's share of this tile's share of a sample's items.
#define EACH_ITEM(v, items)                                                                                            \
    for (size_t v = tile_edge(stage, items, t->tile) + team_rank(t), v##_end = tile_edge(stage, items, t->tile + 1);   \
         v < v##_end; v += team_size(t))
#define EACH_SHARE(i, count) for (int i = team_rank(t); i < (count); i += team_size(t))

INLINE void finish(Tile *t, Verdict verdict) {
    t->outcome->verdict = verdict;
    t->sample->phase = PHASE_DONE;
}
