// Looks each column's label up among the rows'.
#include "inputs/table/matching.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "support/labels.h"

static bool has_same_labels(const Table *t) {
    size_t in_place = 0;
    while (in_place < t->rows && in_place < t->columns &&
           strcmp(t->row_names[in_place], t->column_names[in_place]) == 0)
        in_place++;
    return in_place == t->rows && in_place == t->columns;
}

// A header may have been put in capitals. A word is respelt only if no row has it, and no column has the row's.
static void take_case_from_rows(Table *t, const Label *of_rows) {
    for (char **column = t->column_names; column < t->column_names + t->columns; column++) {
        const Label own = label_of(*column, 0);
        if (bsearch(&own, of_rows, t->rows, sizeof own, compare_labels)) continue;
        for (char **row = t->row_names; row < t->row_names + t->rows; row++) {
            bool is_free = strcasecmp(*row, *column) == 0;
            for (size_t other = 0; is_free && other < t->columns; other++)
                is_free = strcmp(*row, t->column_names[other]) != 0;
            if (is_free) memcpy(*column, *row, strlen(*row));
        }
    }
}

static const char *repeated_label(const Label *sorted, size_t count) {
    for (size_t i = 1; i < count; i++)
        if (compare_labels(&sorted[i - 1], &sorted[i]) == 0) return sorted[i].word;
    return NULL;
}

// Returns a label that two rows or two columns have, or NULL.
static const char *look_up_columns(Matching *m, Table *t) {
    Label *of_rows = sorted_labels(t->row_names, t->rows);
    if (!t->is_typed) take_case_from_rows(t, of_rows);
    *m = (Matching){zeroed(t->columns, sizeof *m->state_of_column), t->rows};
    for (size_t column = 0; column < t->columns; column++) {
        const Label own = label_of(t->column_names[column], 0);
        const Label *row = bsearch(&own, of_rows, t->rows, sizeof own, compare_labels);
        m->state_of_column[column] = (int32_t)(row ? row->place : m->states++);
    }
    Label *of_columns = sorted_labels(t->column_names, t->columns);
    const char *repeated = repeated_label(of_rows, t->rows);
    if (!repeated) repeated = repeated_label(of_columns, t->columns);
    free(of_rows), free(of_columns);
    return repeated;
}

static size_t shared_labels(const Matching *m, const Table *t) { return t->rows + t->columns - m->states; }

bool is_cross_table(Table *t) {
    if (!t->row_names || !t->column_names || t->labels) return false;
    if (!t->claims.names_its_axes && labels_count_from(t->column_names, t->columns, 0))
        return false; // as any DataFrame's
    Matching m;
    look_up_columns(&m, t);
    free(m.state_of_column);
    return 2 * shared_labels(&m, t) >= t->columns && 2 * shared_labels(&m, t) >= t->rows;
}

// As pandas saves a matrix whose columns alone were numbered from 1.
static bool is_shifted_by_one(const Table *t) {
    return t->rows == t->columns && !t->claims.names_its_axes && labels_count_from(t->row_names, t->rows, 0) &&
           labels_count_from(t->column_names, t->columns, 1);
}

static bool has_symmetric_pattern(const Table *t) {
    for (size_t i = 0; i < t->rows; i++)
        for (size_t j = 0; j < i; j++)
            if ((fabs(cell_at(t, i, j)) > 0) != (fabs(cell_at(t, j, i)) > 0)) return false;
    return true;
}

static bool has_gaps(const Table *t) {
    for (size_t i = 0; i < t->rows * t->columns; i++)
        if (isnan(t->values[i])) return true;
    return false;
}

bool match_columns(Matching *m, Table *t, Purpose purpose, Failure *failure) {
    *m = (Matching){.states = t->columns};
    if (!t->row_names || !t->column_names || has_same_labels(t)) return true;
    if (is_shifted_by_one(t) && has_symmetric_pattern(t)) return true;
    if (is_shifted_by_one(t) && purpose == FOR_SPINS && !has_gaps(t))
        return refuse(failure,
                      "its rows count from 0 and its columns from 1, which fits %zu spins or %zu: give both "
                      "the same labels",
                      t->rows, t->rows + 1);
    const char *repeated = look_up_columns(m, t);
    if (shared_labels(m, t) == 0) {
        free(m->state_of_column);
        *m = (Matching){.states = t->columns};
        return true;
    }
    t->remarks.is_revised |= m->states > t->rows || m->states > t->columns;
    add_text(&t->remarks.notes, "; its columns are matched to its rows by their labels");
    return !repeated || refuse(failure, "the label '%.40s' names two rows or two columns", repeated);
}
