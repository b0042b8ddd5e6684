// Writes results as CSV rows, by the library's table of columns.
#include "rows/rows.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support/number.h"

const char *const MODEL_NAMES[MODELS] = {"sk",    "walk", "ising",    "chain", "lattice",
                                         "pspin", "rem",  "energies", "graph"};
const char *const KEY_NAMES[KEY_CELLS] = {"model", "size", "T", "rule", "disorder", "source"};

double rare_decades(const char *const cell[KEY_CELLS]) {
    const char *mark = strstr(cell[KEY_DISORDER], RARE_MARK);
    return mark && strcmp(cell[KEY_MODEL], MODEL_NAMES[MODEL_SK]) == 0 ? strtod(mark + strlen(RARE_MARK), NULL) : 0;
}

const char *skip_byte_order_mark(const char *line) { return strncmp(line, "\xEF\xBB\xBF", 3) == 0 ? line + 3 : line; }

Columns find_columns(const teq_solver *solver, const teq_problem *problem, int levels) {
    Columns columns = {.levels = levels, .values = solver ? teq_row_values(solver) : (size_t)levels};
    columns.count = teq_columns(solver, problem, columns.column, MOST_COLUMNS);
    assert(columns.count <= MOST_COLUMNS);
    return columns;
}

Columns columns_with(const char *option) {
    const Columns all = find_columns(NULL, NULL, 1);
    Columns chosen = {.levels = 1};
    EACH_COLUMN(column, all)
    if (!column->option || (option && strcmp(column->option, option) == 0)) chosen.column[chosen.count++] = *column;
    return chosen;
}

const char *column_name(size_t offset) {
    const Columns all = find_columns(NULL, NULL, 1);
    EACH_COLUMN(column, all)
    if (column->offset == offset) return column->name;
    return "";
}

void set_e1(teq_result *result, double e1) {
    result->e1 = e1;
    result->t_eq = 1 / e1;
    result->barrier = 0 - log(e1); // which is never -0
}

static int levels_after(const teq_column *column, const Columns *columns) {
    return column->type == TEQ_FLAG ? columns->levels - 1 : 0;
}

void add_header(Text *text, const Columns *columns) {
    add_cells(text, KEY_NAMES, KEY_CELLS);
    EACH_COLUMN(column, *columns) {
        add_text(text, "%s,", column->name);
        for (int k = 0; k < levels_after(column, columns); k++) add_text(text, "E%d,", k + 2);
    }
    if (columns->times) add_text(text, "%s", columns->time_names);
    text->text[text->length - 1] = '\n';
}

void add_cells(Text *text, const char *const *cells, int count) {
    for (int i = 0; i < count; i++) {
        const bool quoted = strpbrk(cells[i], ",\";#");
        add_bytes(text, "\"", quoted);
        for (const char *c = cells[i]; *c; c++) add_bytes(text, *c == '"' ? "\"\"" : c, 1 + (*c == '"'));
        add_bytes(text, quoted ? "\"," : ",", 1 + quoted);
    }
}

// Moved outwards by more than half of its last digit, so that it still holds as it is printed.
static char *write_bound(char *out, double bound, int outwards, int digits) {
    if (bound == INFINITY) return stpcpy(out, "inf");
    return write_number(out, bound * (1 + outwards * 6 * pow(10, -digits)), digits);
}

static char *write_if_known(char *out, int64_t count) { return count < 0 ? out : write_count(out, (uint64_t)count); }

static char *write_cell(char *out, const teq_column *column, const teq_result *result) {
    const void *field = (const char *)result + column->offset;
    switch (column->type) {
    case TEQ_DOUBLE: return write_number(out, *(const double *)field + 0.0, column->digits); // the sum is never -0
    case TEQ_LOWER_BOUND: return write_bound(out, *(const double *)field, -1, column->digits);
    case TEQ_UPPER_BOUND: return write_bound(out, *(const double *)field, 1, column->digits);
    case TEQ_UINT64: return write_count(out, *(const uint64_t *)field);
    case TEQ_INT64: return write_if_known(out, *(const int64_t *)field);
    case TEQ_INT32: return write_if_known(out, *(const int32_t *)field);
    case TEQ_FLAG: return stpcpy(out, teq_flag_name((teq_flag) * (const int32_t *)field));
    }
    return out;
}

void add_row(Text *text, const char *key, const teq_result *result, const double *levels, const Columns *columns) {
    char *out =
        text_room(text, strlen(key) + (columns->count + (size_t)(columns->levels + columns->times)) * NUMBER_SIZE);
    out = stpcpy(out, key);
    EACH_COLUMN(column, *columns) {
        out = stpcpy(write_cell(out, column, result), ",");
        for (int k = 0; k < levels_after(column, columns); k++)
            out = stpcpy(write_number(out, levels[k + 1], ROW_DIGITS), ",");
    }
    for (int k = 0; k < columns->times; k++)
        out = stpcpy(write_number(out, levels[columns->levels + k] + 0.0, ROW_DIGITS), ",");
    out[-1] = '\n';
    text->length = (size_t)(out - text->text);
}

size_t typical_row_bytes(const Columns *columns) {
    enum { BESIDE_DIGITS = 4 }; // a comma, and a point and an exponent; or a short count or word
    size_t bytes = (size_t)(columns->levels - 1 + columns->times) * (ROW_DIGITS + BESIDE_DIGITS);
    EACH_COLUMN(column, *columns) bytes += (size_t)column->digits + BESIDE_DIGITS;
    return bytes;
}
