// From what the solver gives for a sample to what its row holds.
#pragma once
#include "session/session.h"

// Copies result i of the batch with its levels and its curve, as the row is to have them. Returns the member that it
// belongs to.
const Member *take_result(const Session *s, const Task *task, const teq_batch *batch, size_t i, teq_result *result,
                          double *levels);
