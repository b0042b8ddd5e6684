// What every reader and every model does with a table.
#include "inputs/bytes/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool allows_gap(Purpose purpose, double value) { return has_links(purpose) ? isnan(value) : purpose != FOR_ENERGIES; }

void join_remarks(Remarks *remarks, Remarks *more) {
    add_bytes(&remarks->notes, more->notes.text, more->notes.length);
    add_bytes(&remarks->warnings, more->warnings.text, more->warnings.length);
    remarks->is_revised |= more->is_revised;
    free_remarks(more);
}

void free_remarks(Remarks *remarks) {
    free(remarks->notes.text), free(remarks->warnings.text);
    *remarks = (Remarks){0};
}

void note_precision(Precision *precision, const Number *number) {
    if (number->digits > precision->digits) precision->digits = number->digits;
    if (number->digits && number->last_place < precision->last_place) precision->last_place = number->last_place;
}

static void free_names(char **names, size_t count) {
    for (size_t i = 0; names && i < count; i++) free(names[i]);
    free(names);
}

void replace_values(Table *t, double *values, size_t rows, size_t columns) {
    free_names(t->labels, 2 * t->rows);
    free_names(t->row_names, t->rows);
    free_names(t->column_names, t->columns);
    free(t->values), free(t->lines), free(t->column_precision);
    t->labels = t->row_names = t->column_names = NULL;
    t->lines = NULL;
    t->column_precision = NULL;
    t->values = values;
    t->rows = rows;
    t->columns = columns;
}

void free_table(Table *table) {
    replace_values(table, NULL, 0, 0);
    free(table->entries), free_remarks(&table->remarks);
    *table = (Table){0};
}

Precision precision_of_column(const Table *t, size_t column) {
    return t->column_precision ? t->column_precision[column] : t->precision;
}

void drop_column(Table *t, size_t column) {
    size_t kept = 0;
    for (size_t i = 0; i < t->rows * t->columns; i++)
        if (i % t->columns != column) t->values[kept++] = t->values[i];
    t->columns--;
    if (t->column_names) free(t->column_names[column]);
    for (size_t i = column; t->column_names && i < t->columns; i++) t->column_names[i] = t->column_names[i + 1];
    if (!t->column_precision) return;
    t->precision = (Precision){0};
    for (size_t i = 0; i < t->columns; i++) {
        const Precision own = t->column_precision[i] = t->column_precision[i + (i >= column)];
        note_precision(&t->precision, &(Number){.digits = own.digits, .last_place = own.last_place});
    }
}

bool check_sides(const Table *t, size_t rows, Failure *failure) {
    return !t->size.kind || (t->size.first == (double)rows && t->size.second == (double)t->columns) ||
           refuse(failure, "line %u gives a size of %.15g by %.15g, or is too short: %zu rows of %zu cells follow",
                  t->size.line, t->size.first, t->size.second, rows, t->columns);
}

const char *place_of_row(const Table *table, size_t row, char text[32]) {
    snprintf(text, 32, "%s %zu", table->lines ? "line" : "row", table->lines ? table->lines[row] : row + 1);
    return text;
}

bool has_only_numbers(const Table *t, Failure *failure) {
    char place[32];
    for (size_t i = 0; t->labels && i < 3 * t->rows; i++)
        if (i % 3 < 2 && isnan(t->values[i]))
            return refuse(failure, "%s: '%.40s' is not a finite number", place_of_row(t, i / 3, place),
                          t->labels[i / 3 * 2 + i % 3]);
    return true;
}

int compare_places(const void *first, const void *second) {
    const Entry *x = first, *y = second;
    return x->row != y->row ? x->row - y->row : x->column - y->column;
}

static int compare_entries(const void *first, const void *second) {
    const Entry *x = first, *y = second;
    const int by_place = compare_places(x, y);
    return by_place ? by_place : (x->line > y->line) - (x->line < y->line);
}

static uint64_t place_of(const Entry *e) { return (uint64_t)e->row << 32 | (uint32_t)e->column; }

void sort_entries(Entry *entries, size_t count) {
    size_t in_order = 1;
    while (in_order < count && place_of(&entries[in_order - 1]) < place_of(&entries[in_order])) in_order++;
    if (in_order < count) qsort(entries, count, sizeof *entries, compare_entries);
}
