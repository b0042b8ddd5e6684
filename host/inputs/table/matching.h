// Matches the columns of a labelled matrix to its rows.
#pragma once
#include "inputs/bytes/table.h"

// The states are the labels of the rows, in their order, and then those that only columns have.
typedef struct {
    int32_t *state_of_column; // NULL where columns are paired with rows by position
    size_t states;
} Matching;

// Whether the labels show a matrix, whatever its shape.
bool is_cross_table(Table *table);
// Rows and columns are paired by position only where their labels say nothing. The caller frees the array.
bool match_columns(Matching *matching, Table *table, Purpose purpose, Failure *failure);
