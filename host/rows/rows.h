// Result rows: their CSV form.
#pragma once
#include <stdio.h>

#include "support/encoding.h"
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
    MODEL_GRAPH,
    MODELS
} ModelName;
extern const char *const MODEL_NAMES[MODELS];

// The cells that, with the sample, identify a row.
enum { KEY_MODEL, KEY_SIZE, KEY_TEMPERATURE, KEY_RULE, KEY_DISORDER, KEY_SOURCE, KEY_CELLS };
enum {
    ROW_DIGITS = 12,
    MOST_ROW_LEVELS = 256,
    MOST_ROW_VALUES = MOST_ROW_LEVELS + TEQ_MOST_TIMES + 2 * TEQ_MOST_TERMS
};
extern const char *const KEY_NAMES[KEY_CELLS];

enum { MOST_COLUMNS = 32 };

// The cells of a row after its key. The levels from E2 on follow the status, and a curve comes last.
typedef struct {
    teq_column column[MOST_COLUMNS];
    size_t count;
    int levels; // E1 among them
    int times;
    const char *time_names; // such as "C(0.5),C(1e3),"
    size_t values;          // as teq_row_values: the levels, the curve at those times, and any terms
} Columns;

#define EACH_COLUMN(c, columns)                                                                                        \
    for (const teq_column *c = (columns).column; c < (columns).column + (columns).count; c++)

// As teq_columns: with no solver, all that there are.
Columns find_columns(const teq_solver *solver, const teq_problem *problem, int levels);
// Those that every row has, with one level; and with `option`, unless it is NULL, those that come with it.
Columns columns_with(const char *option);
// The name of the column for this field of teq_result.
#define COLUMN_NAME(field) column_name(offsetof(teq_result, field))
const char *column_name(size_t offset);

// Sets E1, and with it t_eq and the barrier.
void set_e1(teq_result *result, double e1);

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
void add_header(Text *text, const Columns *columns);
// The first `count` cells as CSV, each with its comma.
void add_cells(Text *text, const char *const *cells, int count);
// `levels` holds E1, E2 ... and then the curve.
void add_row(Text *text, const char *key, const teq_result *result, const double *levels, const Columns *columns);
// About as many bytes as a row takes after its key.
size_t typical_row_bytes(const Columns *columns);
