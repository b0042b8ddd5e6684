// The rows with the highest barriers, kept as they stand in their files.
#pragma once
#include "stats/catalog.h"

typedef struct {
    const Series *series;
    uint64_t sample;
    double barrier;
    size_t header; // the place of the one that it stands under
    char *line;
} RankedRow;

typedef struct {
    RankedRow *row;
    size_t count;
    bool is_full;
    double to_beat; // once it is
} Ranking;

typedef struct {
    char *line;
    char separator;
} RowHeader;

// Zeros, but for `wanted`, are an empty one.
typedef struct {
    size_t wanted;     // of each size
    Ranking *rankings; // by the index of the series
    size_t ranking_count;
    RowHeader *headers;
    size_t header_count;
    bool lacks_rows; // that a summary did not keep
} Worst;

// Returns its place among the headers.
size_t note_header(Worst *worst, const char *header, char separator);
// Copies the line, if it may be among the worst.
void offer_row(Worst *worst, RankedRow row);
// A summary has no rows, so they are made from what it has noted. `into` is the same series in the catalog.
void offer_summary(Worst *worst, const Series *into, const Series *summary);
// For each group and size, from the highest barrier down. A header comes wherever it changes.
void print_worst(FILE *out, const Worst *worst, const Group *groups, size_t count);
// The same rows as JSON: {"rows": [...]}, with each row's cells by their names.
void print_worst_as_json(FILE *out, const Worst *worst, const Group *groups, size_t count);
void free_worst(Worst *worst);
