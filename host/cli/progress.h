// What goes to standard error while a job runs, and when it ends.
#pragma once
#include "cli/writer.h"

typedef struct {
    const Writer *writer;
    bool quiet, terminal, names_disorder, bar_shown;
    double next_line, interval;

    // Of the task at hand.
    const Series *series;
    uint64_t total, written_before;
    double started;
} Progress;

Progress new_progress(const Writer *writer);
void begin_task(Progress *progress, const Series *series, uint64_t total);
// A teq_progress_callback.
int show_progress(void *progress, const teq_progress *state);
void end_task(Progress *progress);
void print_closing_table(const Catalog *catalog);
