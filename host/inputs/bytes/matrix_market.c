// Reads real, integer and pattern matrices, as coordinates or arrays, general or symmetric.
#include "inputs/bytes/matrix_market.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// Reads exactly `count` numbers from a line.
static bool read_numbers(const Document *d, size_t line, int count, Number *number, Failure *failure) {
    Splitter splitter = split_line(d, line);
    int found = 0;
    for (Token token; next_token(&splitter, &token);) {
        const Number n = parse_number(token.text, token.length);
        if (n.kind == CELL_EMPTY) continue;
        if (n.kind != CELL_NUMBER || found == count) found = count + 1;
        if (found < count) number[found++] = n;
    }
    return found == count ||
           refuse(failure, "line %u: expected %d finite number%s", d->lines[line].number, count, count > 1 ? "s" : "");
}

static bool is_index(double value, double most) { return value >= 1 && value <= most && value == floor(value); }

bool parse_matrix_market(Table *t, const Document *d, Failure *failure) {
    const char *banner = comment_after(d, "%MatrixMarket");
    const bool array = strcasestr(banner, "array"), pattern = strcasestr(banner, "pattern"),
               hermitian = strcasestr(banner, "hermitian"), symmetric = hermitian || strcasestr(banner, "symmetric");
    if (strcasestr(banner, "complex") || strcasestr(banner, "skew") ||
        (array ? pattern : !strcasestr(banner, "coordinate")))
        return refuse(failure, "only real Matrix Market matrices, general or symmetric, are read");
    Number size[3] = {0}, n[3] = {0};
    if (d->line_count == 0) return refuse(failure, "the Matrix Market size line is missing");
    if (!read_numbers(d, 0, array ? 2 : 3, size, failure)) return false;
    const double rows = size[0].value, columns = size[1].value;
    if (!is_index(rows, MOST_STATES) || !is_index(columns, MOST_STATES) || (symmetric && rows != columns))
        return refuse(failure, "line %u: %.15g by %.15g is no size for this matrix; the limit is %d states",
                      d->lines[0].number, rows, columns, MOST_STATES);
    const double entries = !array ? size[2].value : symmetric ? rows * (rows + 1) / 2 : rows * columns;
    if (entries != (double)(d->line_count - 1))
        return refuse(failure, "line %u promises %.15g entries, and %zu follow", d->lines[0].number, entries,
                      d->line_count - 1);

    t->rows = (size_t)rows, t->columns = (size_t)columns;
    t->sparse = true;
    t->remarks.is_revised = hermitian;
    t->layout = LAYOUT_MATRIX;
    Entry entry = {.row = -1};
    for (size_t line = 1; line < d->line_count; line++) {
        if (!read_numbers(d, line, array ? 1 : 3 - pattern, n, failure)) return false;
        entry.line = d->lines[line].number;
        if (array) {
            if (++entry.row == (int32_t)rows) entry.column++, entry.row = symmetric ? entry.column : 0;
        } else if (is_index(n[0].value, rows) && is_index(n[1].value, columns)) {
            entry.row = (int32_t)n[0].value - 1, entry.column = (int32_t)n[1].value - 1;
        } else {
            return refuse(failure, "line %u: the entry lies outside the matrix, whose indices start at 1", entry.line);
        }
        entry.value = pattern ? 1 : n[array ? 0 : 2].value;
        if (!pattern) note_precision(&t->precision, &n[array ? 0 : 2]);
        APPEND(t->entries, t->entry_count) = entry;
        if (symmetric && entry.row != entry.column)
            APPEND(t->entries, t->entry_count) = (Entry){entry.column, entry.row, entry.line, entry.value};
    }
    snprintf(t->format, sizeof t->format, "Matrix Market");
    return true;
}
