// What every reader and every model does with a table.
#include "io/table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void note_precision(Precision *precision, const Number *number) {
    if (number->digits > precision->digits) precision->digits = number->digits;
    if (number->digits && number->last_place < precision->last_place) precision->last_place = number->last_place;
}

// Whole numbers and single digits were typed, not rounded.
double rounding_of(Precision precision, double value) {
    if (precision.digits <= 1 || precision.last_place == 0 || value == 0) return 0;
    return 0.5 * pow(10, fmax(floor(log10(fabs(value))) + 1 - precision.digits, precision.last_place));
}

static void free_names(char **names, size_t count) {
    for (size_t i = 0; names && i < count; i++) free(names[i]);
    free(names);
}

void free_table(Table *table) {
    free_names(table->labels, 2 * table->rows);
    free_names(table->row_names, table->rows);
    free(table->values), free(table->lines), free(table->entries);
    *table = (Table){0};
}

void drop_first_column(Table *t) {
    t->columns--;
    for (size_t row = 0; row < t->rows; row++)
        memmove(t->values + row * t->columns, t->values + row * (t->columns + 1) + 1, t->columns * sizeof *t->values);
}

const char *place_of_row(const Table *table, size_t row, char text[32]) {
    snprintf(text, 32, "%s %zu", table->lines ? "line" : "row", table->lines ? table->lines[row] : row + 1);
    return text;
}
