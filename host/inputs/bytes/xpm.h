// The surfaces that GROMACS writes as X pixmaps.
#pragma once
#include "inputs/bytes/table.h"

bool parse_xpm(Table *table, const char *text, Failure *failure);
