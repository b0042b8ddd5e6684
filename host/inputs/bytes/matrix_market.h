// The Matrix Market exchange format.
#pragma once
#include "inputs/bytes/table.h"
#include "support/tokenizer.h"

bool parse_matrix_market(Table *table, const Document *document, Failure *failure);
