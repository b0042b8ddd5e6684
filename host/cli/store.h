// Where a job's results last: standard output, a file of rows, or a summary. None of them ever loses work.
#pragma once
#include "cli/commands.h"
#include "rows/row_style.h"
#include "support/files.h"

typedef struct {
    Session *session;
    const char *name;
    LockedFile file;
    int64_t size, kept_size; // of the rows now, and before this run
    uint64_t kept_lines;     // the same
    RowStyle style;
    bool lacks_line_end; // after a whole last row
    uint64_t kept, poor; // the job's rows that were there; those that are flagged or miss --tol
    uint64_t imprecise;  // of the poor ones, those that are ok to another tolerance
    uint64_t superseded; // rows of the job's files that an earlier release read in another way
    double last_saved;
} Store;

// Marks what is there as done in the session's catalog. A dry run changes nothing on disk.
ExitStatus open_store(Store *store, Session *session);
bool store_rows(Store *store, const Text *rows, Failure *failure);
// Makes the results durable, about once a minute or `now`.
bool save_store(Store *store, bool now, Failure *failure);
bool close_store(Store *store, Failure *failure);
// After open_store, in any case.
void release_store(Store *store);

// row_file.c. Scanning sets `kept_size` to where the last whole row ends.
bool scan_rows(Store *store, FILE *file, Failure *failure);
// After --retry, or where rows were superseded, rewrites the file with only the best row of each of the job's samples.
bool drop_replaced_rows(Store *store, Failure *failure);
