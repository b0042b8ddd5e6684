// Result rows: their CSV form.
#pragma once
#include <stdio.h>

#include "io/support.h"
#include "teq.h"

typedef enum {
    MODEL_SK,
    MODEL_WALK,
    MODEL_ISING,
    MODEL_CHAIN,
    MODEL_LATTICE,
    MODEL_PSPIN,
    MODEL_REM,
    MODEL_ENERGIES,
    MODELS
} ModelName;
extern const char *const MODEL_NAMES[MODELS];

// The cells that, with the sample, identify a row.
enum { KEY_MODEL, KEY_SIZE, KEY_TEMPERATURE, KEY_RULE, KEY_DISORDER, KEY_SOURCE, KEY_CELLS };
enum { ROW_DIGITS = 12, MOST_ROW_LEVELS = 256 };
extern const char *const KEY_NAMES[KEY_CELLS];

// The columns that follow the status.
typedef struct {
    int levels; // E1 among them
    bool bounds, passages, weights, properties;
} Columns;

// The cells of a row after its key, but for the levels.
typedef struct {
    teq_result result; // negative iterations are unknown
    teq_bounds bounds;
    teq_passage passage;
    double log_weight; // NaN for a plain sample
    teq_properties properties;
} Finding;

static inline bool is_flagged(teq_flag flag) { return flag != TEQ_FLAG_OK && flag != TEQ_FLAG_ESTIMATE; }
#define LAST_FLAG TEQ_FLAG_ESTIMATE

// What `disorder` says of rare samples, such as " rare=30"; and the decades that a key says so, or 0.
#define RARE_MARK " rare="
double rare_decades(const char *const cell[KEY_CELLS]);

// What begins the `disorder` of a file that has no --label.
#define NO_LABEL "file"
// What ends the `source` of a file that an earlier release read as another problem.
#define REVISED_MARK ".r2"

// Past the byte order mark that a spreadsheet may have put before a header.
const char *skip_byte_order_mark(const char *line);
void add_header(Text *text, Columns columns);
// Users' text as a cell holds it: valid UTF-8 on one line, which no spreadsheet takes for a formula.
char *safe_text(const char *text);
// The first `count` cells as CSV, each with its comma.
void add_cells(Text *text, const char *const *cells, int count);
// `levels` holds E1, E2 ...
void add_row(Text *text, const char *key, const Finding *finding, const double *levels, Columns columns);
