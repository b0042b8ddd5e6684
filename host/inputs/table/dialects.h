// What other programs write around a table of numbers.
#pragma once
#include "inputs/bytes/table.h"
#include "support/tokenizer.h"

// Notes in the table what such lines say, and takes them out of the document.
bool read_dialect(Document *document, Table *table, const Hints *hints, Failure *failure);
