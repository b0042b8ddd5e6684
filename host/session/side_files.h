// The files that go with a row: its modes, its sample, and until it is done, its checkpoint.
#pragma once
#include "session/session.h"

bool make_side_folders(const Options *options, Failure *failure);
// What the names of a series' files begin with, before the sample. The caller frees it.
char *stem_of(const Series *series, bool with_dynamics);
// Safe from several threads at once.
bool write_side_files(const Session *session, const Task *task, const teq_batch *batch, Failure *failure);

// For a sample whose row is finished.
bool export_if_missing(const Session *session, const Task *task, const Member *member, uint64_t sample,
                       Failure *failure);
bool lacks_solved_files(const Session *session, const Task *task, const Member *member, uint64_t sample);
