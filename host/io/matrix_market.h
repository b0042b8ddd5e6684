// The Matrix Market exchange format.
#pragma once
#include "io/table.h"
#include "io/tokenizer.h"

bool parse_matrix_market(Table *table, const Document *document, Failure *failure);
