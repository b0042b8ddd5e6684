// Reads result rows as a stream, also after a spreadsheet, R or pandas has saved them.
#pragma once
#include "rows/rows.h"
#include "support/number.h"

enum { MOST_ROW_COLUMNS = 64 + MOST_ROW_LEVELS + TEQ_MOST_TIMES }; // up to the last that is read

// The cells before a row's sample.
typedef struct {
    Text spelling;          // in the file
    char *cell[KEY_CELLS];  // as teq spells them
    Number temperature;     // as the file has it
    double source_rounding; // how far a seed may lie from the one that was meant
    bool is_rare;

    // The caller's, for later rows with this spelling. They are zeros at first.
    void *meaning;
    bool is_superseded;
} RowKey;

typedef struct {
    RowKey *key; // valid until the next row is read
    uint64_t sample;
    Number barrier; // NaN where it is empty
    double rel_error;
    double log_weight;            // NaN for a plain sample
    const double *added;          // a value for each of the reader's added columns, or NaN
    bool is_flagged, is_estimate; // a flagged estimate shows by its rel_error, which other flagged rows lack
} Row;

typedef struct {
    FILE *file;
    char *line; // the last one read, with its end
    size_t capacity, length;
    uint64_t line_number;
    bool torn; // the file ends within a row
    Failure failure;
    bool failed;

    Text header;            // the latest, with its end
    uint64_t header_number; // its line
    bool has_other_headers; // which differ from it
    char separator;
    int columns, role[MOST_ROW_COLUMNS];

    // The columns that options have added, if the caller wants them.
    bool reads_added;
    char **added_name;
    double *added_value;
    size_t added;

    RowKey *keys, *last_key; // the first by the hash of their spelling
    Text spelling, prefix;   // the second is that of the last row, where its key comes first
} RowReader;

// Finds the header. Columns go by name.
bool begin_rows(RowReader *reader, FILE *file);
// The same, for rows with the values of their added columns.
bool begin_whole_rows(RowReader *reader, FILE *file);
// False at the end, or with `failed` set.
bool next_row(RowReader *reader, Row *row);
void end_rows(RowReader *reader);
