// NumPy's .npz archives.
#pragma once
#include "inputs/bytes/table.h"

bool parse_npz(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure);
