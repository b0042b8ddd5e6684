// From what the solver gives for a sample to what its row holds.
#pragma once
#include "session/session.h"

Columns columns_of(const Options *options);
// For sample i of the batch. Writes its levels too, and returns the member that it belongs to.
const Member *take_finding(const Options *options, const Task *task, const teq_batch *batch, size_t i, Finding *finding,
                           double *levels);
