// What the labels of a matrix say about its rows and columns.
#pragma once
#include "io/table.h"

// Drops a last row or column that is named as a total, and holds the sums.
bool drop_totals(Table *table, Failure *failure);
// Puts the columns of a square matrix in the order of its rows, where both have the same labels.
bool match_columns(Table *table, Failure *failure);
