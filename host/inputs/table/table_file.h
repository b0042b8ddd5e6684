// Reads a table from a file, in any of the formats.
#pragma once
#include "inputs/bytes/table.h"

// "-" is standard input. Messages lack the file's name. Call free_table in any case.
bool read_table(Table *table, const char *path, const Hints *hints, Failure *failure);
bool parse_table(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure);
