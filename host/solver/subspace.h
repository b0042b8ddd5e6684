// Many levels at once, by subspace iteration with a Chebyshev filter.
#pragma once
#include "solver/batch_driver.h"

// As drive_batch, for STAGE_SUBSPACE. So many `threads` share the samples' small eigenproblems. False if out of memory.
bool drive_subspace(Driver *d, int threads);
