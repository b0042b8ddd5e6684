// The totals that a cross table may have.
#pragma once
#include "inputs/bytes/table.h"

// Drops a last row or column that is named as a total, and holds the sums.
bool drop_totals(Table *table, Failure *failure);
