// Totals, and columns in another order.
#include "io/margins.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "io/labels.h"

#define SUM_ERROR 1e-5 // relative, of sums that were taken in single floats

static Token token_of(const char *name) { return (Token){name, strlen(name), false}; }

// Whether the last of `count` values, `stride` apart, is the sum of the others, or a gap.
static bool ends_in_sum(const double *value, size_t count, size_t stride, Precision precision) {
    double excess = 0, slack = 0;
    for (size_t i = 0; i < count; i++, value += stride) {
        if (isnan(*value) && i + 1 == count) return true;
        if (isnan(*value)) continue;
        excess += i + 1 == count ? -*value : *value;
        slack += rounding_of(precision, *value) + SUM_ERROR * fabs(*value);
    }
    return fabs(excess) <= slack;
}

// A state may be called All. But where most of the sums hold, the others show a fault.
// A sum may have more digits than its terms, so the first column tells how those were rounded.
static bool find_total(const Table *t, bool is_row, bool *found, Failure *failure) {
    char *const *names = is_row ? t->row_names : t->column_names;
    const size_t terms = is_row ? t->rows : t->columns, sums = is_row ? t->columns : t->rows;
    *found = false;
    if (!names || terms < 2 || !is_total_name(token_of(names[terms - 1]))) return true;
    size_t wrong = 0, first_wrong = 0;
    for (size_t i = 0; i < sums; i++)
        if (!ends_in_sum(t->values + (is_row ? i : i * t->columns), terms, is_row ? t->columns : 1,
                         precision_of_column(t, 0)) &&
            !wrong++)
            first_wrong = i;
    *found = wrong == 0;
    return wrong == 0 || 2 * wrong >= sums ||
           refuse(failure, "the last %s holds the sums, but not that of %s %zu", is_row ? "row" : "column",
                  is_row ? "column" : "row", first_wrong + 1);
}

bool drop_totals(Table *t, Failure *failure) {
    bool row, column;
    if (t->sparse || t->labels) return true;
    if (!find_total(t, true, &row, failure) || !find_total(t, false, &column, failure)) return false;
    if (row) free(t->row_names[--t->rows]);
    if (column) drop_column(t, t->columns - 1);
    if (row || column) add_text(&t->notes, "; its totals are dropped");
    return true;
}

static Label *sorted_labels(char *const *names, size_t count) {
    Label *label = zeroed(count, sizeof *label);
    for (size_t i = 0; i < count; i++) {
        const Number n = number_in(token_of(names[i]));
        label[i] = (Label){n.kind == CELL_NUMBER ? n.value : NAN, names[i], i};
    }
    qsort(label, count, sizeof *label, compare_labels);
    return label;
}

static void move_columns(Table *t, const Label *of_row, const Label *of_column) {
    double *old = zeroed(t->columns, sizeof *old);
    for (double *row = t->values; row < t->values + t->rows * t->columns; row += t->columns) {
        memcpy(old, row, t->columns * sizeof *old);
        for (size_t i = 0; i < t->columns; i++) row[of_row[i].place] = old[of_column[i].place];
    }
    free(old);
    add_text(&t->notes, "; its columns are matched to its rows by their labels");
}

// Numbers may count from 0 on one side and from 1 on the other, but a word names one state.
static const char *misplaced_word(const Label *of_row, const Label *of_column, size_t count) {
    for (const Label *row = of_row; row < of_row + count; row++) {
        const Label *column = bsearch(row, of_column, count, sizeof *row, compare_labels);
        if (column && isnan(row->number) && column->place != row->place) return row->word;
    }
    return NULL;
}

// A header may have been put in capitals.
static void take_case_from_rows(Table *t) {
    for (char **column = t->column_names; column < t->column_names + t->columns; column++) {
        const char *spelling = NULL;
        for (char **row = t->row_names; row < t->row_names + t->rows; row++)
            if (strcasecmp(*row, *column) == 0 && (!spelling || strcmp(*row, *column) == 0)) spelling = *row;
        if (spelling) memcpy(*column, spelling, strlen(spelling));
    }
}

bool match_columns(Table *t, Failure *failure) {
    if (!t->row_names || !t->column_names || t->rows != t->columns) return true;
    size_t in_place = 0;
    while (in_place < t->rows && strcmp(t->row_names[in_place], t->column_names[in_place]) == 0) in_place++;
    if (in_place == t->rows) return true;
    take_case_from_rows(t);
    Label *of_row = sorted_labels(t->row_names, t->rows), *of_column = sorted_labels(t->column_names, t->rows);
    bool pair_off = true, moved = false;
    for (size_t i = 0; i < t->rows; i++) {
        pair_off &=
            compare_labels(&of_row[i], &of_column[i]) == 0 && (!i || compare_labels(&of_row[i - 1], &of_row[i]));
        moved |= of_row[i].place != of_column[i].place;
    }
    if (pair_off && moved) move_columns(t, of_row, of_column);
    const char *misplaced = pair_off ? NULL : misplaced_word(of_row, of_column, t->rows);
    free(of_row), free(of_column);
    return !misplaced ||
           refuse(failure, "the labels of the rows and columns do not pair off, and '%.40s' has two places", misplaced);
}
