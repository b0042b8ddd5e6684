// A table whose cells come with their types, as those of a DataFrame do. Nothing in it is parsed, or taken for a
// comment.
#pragma once
#include "inputs/bytes/table.h"

// Texts in a row, each ending in a zero.
typedef struct {
    const char *bytes; // NULL for none
    size_t size;
} Texts;

typedef struct {
    size_t rows, columns;
    const double *values; // [rows][columns], with NaN for a word or a gap among numbers, and -inf for one among words
    Texts *words;         // of each column: the text of all its cells, if any of them is no number
    Texts row_labels, column_labels;
    const char *row_axis, *column_axis; // their names, which may be empty
} TypedTable;

// `layout` is what its source shows it to be, if anything. Call free_table in any case.
bool take_typed_table(Table *table, const TypedTable *typed, TableLayout layout, const Hints *hints, Failure *failure);
