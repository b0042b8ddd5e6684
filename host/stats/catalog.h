// What is known of each series of rows: those that differ in their sample alone.
#pragma once
#include "rows/row_reader.h"
#include "stats/means.h"
#include "stats/scattered.h"

enum { MOST_NOTED_FLAGGED = 10000, MOST_NOTED_LARGEST = 20 };

typedef struct {
    uint64_t sample;
    double barrier, log_weight;
    teq_flag flag;
} Noted;

typedef struct {
    char *key; // as a row begins
    char *cell[KEY_CELLS];
    size_t index;   // in the catalog
    size_t origin;  // which of teq stats' files it came from
    char *ensemble; // NULL, or what stands for its disorder where it is pooled with no other
    SampleSet done;
    Scattered unsettled; // more of those, while rows are being read
    Tally tally;
    Means means; // for teq stats

    // For summaries.
    Noted *flagged, *largest;
    size_t flagged_count, largest_count;
    double worst_error;

    // For the job at hand, if this series is part of it.
    bool in_job;
    Ranges wanted;
    uint64_t computed;
    double seconds;
} Series;

typedef struct {
    void *tree;
    Series **series; // in the order that they were first named
    size_t count;
} Catalog;

// NULL if it is not there, unless it is to be made.
Series *find_series(Catalog *catalog, const char *const cell[KEY_CELLS], bool make);
static inline Observation observation_of(const Row *row) {
    return (Observation){row->barrier.value, row->log_weight, row->is_flagged, row->is_estimate, row->rel_error};
}
// Counts a row of a file, unless its sample is done already. After the last, call settle_catalog.
bool count_row(Series *series, uint64_t sample, Observation observation);
void settle_catalog(Catalog *catalog);
void free_catalog(Catalog *catalog);
// Keeps the sample in mind if it is flagged or among the largest barriers.
void note_sample(Series *series, Noted sample);
bool is_wanted(const Series *series, uint64_t sample);
// The wanted samples that are not done.
uint64_t count_undone(const Series *series);

// The series of one model, temperature, rule and disorder, pooled for each size.
typedef struct {
    double size, seconds;
    uint64_t computed;
    Tally tally;
    Means means;
} Size;

typedef struct {
    const char *cell[KEY_CELLS]; // of its first series
    Size *sizes;                 // ascending
    size_t size_count;
} Group;

// Returns one whose samples are weighted where others of its group are plain, or NULL.
const Series *find_mixed_series(const Catalog *catalog);
size_t find_groups(const Catalog *catalog, bool (*include)(const Series *, const void *), const void *context,
                   Group **groups);
bool is_pooled_in(const Series *series, const Group *group, const Size *size);
void free_groups(Group *groups, size_t count);
