// Edge lists with other columns than the usual three: from, to and value.
#pragma once
#include "inputs/bytes/table.h"
#include "support/tokenizer.h"

// If the document is such a list, leaves only its rows, with the usual columns, and makes the table's layout edges.
// It also notes what a header calls the values.
bool select_edge_columns(Document *document, Table *table, const Hints *hints, Failure *failure);
// Leaves the lines from `first` on, with three of their cells. With `ones`, a value that is absent is 1.
void keep_list_columns(Document *document, size_t first, const int column[3], bool ones);
