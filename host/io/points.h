// A potential that is listed point by point: x F, or x y F.
#pragma once
#include "io/table.h"

// Whether a table that says nothing of itself has coordinates in equal steps.
bool looks_like_points(const Table *table);
// Makes the table the matrix of the energies, which follow the coordinates. x counts the rows, unless it is alone.
bool place_points(Table *table, size_t coordinates, Failure *failure);
