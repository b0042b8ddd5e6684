// The memory of a stage.
#pragma once
#include "backend.h"
#include "solver/structure.h"

// Fills in the layout of a stage whose method is set.
void lay_out(Stage *stage, const Structure *structure, const Traits *traits);

size_t batch_bytes(const Stage *stage, int count);
// The most samples, up to `wanted`, that fit in `bytes`.
int samples_that_fit(const Stage *stage, int wanted, size_t bytes);
// A batch of `count` samples in `memory`.
Batch make_batch(const Stage *stage, int count, char *memory);
