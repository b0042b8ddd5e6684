// Samples of one stage, in a back end's memory.
#pragma once
#include "base/sample.h"
#include "base/stage.h"

typedef struct {
    int count;
    const void *drawn_from; // where the back end draws the inputs: each sample's couplings, or else its number
    const double *inputs;
    double *observed;     // room for one component of an observable that is given by its values
    const uint32_t *pins; // [count][the stage's listed states]
    Sample *samples;      // one for each slab
    Outcome *outcomes;
    double *levels;      // [count][the stage's levels]
    char *slabs;         // one for each sample or, in most resident stages, for each team
    double *interleaved; // the eliminations, where they are not in the slabs

    // The selection: those of the `active` samples that are in `phase`.
    int phase, active_count;
    int *active;
} Batch;

INLINE bool is_selected(const Batch *batch, int index) {
    return batch->phase == PHASE_ANY || batch->samples[index].phase == batch->phase;
}
