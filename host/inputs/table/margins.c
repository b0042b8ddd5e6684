// Finds totals by their name, and checks their sums.
#include "inputs/table/margins.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "support/labels.h"

#define SUM_ERROR 1e-5 // relative, of sums that were taken in single floats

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

static bool has_name(char *const *names, size_t count, const char *name) {
    for (size_t i = 0; names && i < count; i++)
        if (strcasecmp(names[i], name) == 0) return true;
    return false;
}

static bool is_on_both_sides(const Table *t, const char *name) {
    return (!t->row_names || has_name(t->row_names, t->rows, name)) && has_name(t->column_names, t->columns, name);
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
    return wrong == 0 || (2 * wrong >= sums && is_on_both_sides(t, names[terms - 1])) ||
           refuse(failure, "the last %s holds the sums, but not that of %s %zu", is_row ? "row" : "column",
                  is_row ? "column" : "row", first_wrong + 1);
}

bool drop_totals(Table *t, Failure *failure) {
    bool row, column;
    if (t->sparse || t->labels) return true;
    if (!find_total(t, true, &row, failure) || !find_total(t, false, &column, failure)) return false;
    if (row) free(t->row_names[--t->rows]);
    if (column) drop_column(t, t->columns - 1);
    if (row || column) add_text(&t->remarks.notes, "; its totals are dropped");
    return true;
}
