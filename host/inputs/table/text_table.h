// A table in a text file.
#pragma once
#include "inputs/bytes/table.h"

bool parse_text(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure);
