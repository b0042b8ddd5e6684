// A potential that is listed point by point: one to three coordinates, the energy, and perhaps more, such as its error.
#pragma once
#include "inputs/bytes/table.h"

// How many of the first columns look like coordinates, in a table that says nothing of itself; or 0.
size_t apparent_coordinates(const Table *table);
// Whether the first row and the first column, but for their corner, look like the coordinates of a surface.
bool has_coordinates_on_edges(const Table *table);
// For a table that is known to list points: the fewest first columns that tell its points apart.
size_t count_coordinates(const Table *table);
// Makes the table the array of the energies, with an axis for each coordinate. A line is one row.
bool place_points(Table *table, size_t coordinates, Failure *failure);
