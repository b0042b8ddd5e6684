// Result rows: their CSV form, written and read.
#pragma once
#include <stdio.h>

#include "io/support.h"
#include "teq.h"

// The cells that, with the sample, identify a row.
enum { KEY_MODEL, KEY_SIZE, KEY_TEMPERATURE, KEY_RULE, KEY_DISORDER, KEY_SOURCE, KEY_CELLS };
enum { ROW_DIGITS = 12 };
extern const char *const KEY_NAMES[KEY_CELLS];

void add_header(Text *text, int levels, bool bounds);
// Users' text as a cell holds it: valid UTF-8 on one line, which no spreadsheet takes for a formula.
char *safe_text(const char *text);
// The first `count` cells as CSV, each with its comma.
void add_cells(Text *text, const char *const *cells, int count);
// `levels` holds E1, E2 ... and `bounds` may be NULL.
void add_row(Text *text, const char *key, const teq_result *result, const double *levels, int level_count,
             const teq_bounds *bounds);

typedef struct {
    const char *key[KEY_CELLS]; // valid until the next row is read
    bool same_key;              // surely that of the row before
    uint64_t sample;
    double barrier, rel_error; // NaN where empty
    bool ok;
} Row;

typedef struct {
    FILE *file;
    char *line; // the last one read, with its end
    size_t capacity, length;
    uint64_t line_number;
    bool torn; // the file ends within a row
    Failure failure;
    bool failed;

    char separator;
    int columns, role[64]; // of the first columns
    Text prefix;           // the last row's key, as it was written
    char *key[KEY_CELLS];
} RowReader;

// Finds the header. Columns go by name, so the file may have been through a spreadsheet.
bool begin_rows(RowReader *reader, FILE *file);
// False at the end, or with `failed` set.
bool next_row(RowReader *reader, Row *row);
void end_rows(RowReader *reader);
