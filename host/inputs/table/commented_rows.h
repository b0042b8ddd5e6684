// Tells comments from rows that only look like them.
// A label that begins with #, ! or % makes a comment of its row.
#pragma once
#include "inputs/bytes/table.h"
#include "support/tokenizer.h"

// Refuses a comment that is most likely a row of a list or matrix, and reports one that may be.
bool check_commented_rows(const Document *document, Table *table, Failure *failure);
