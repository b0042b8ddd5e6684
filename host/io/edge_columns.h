// Edge lists whose header names their columns, which may then come in any order and among others.
#pragma once
#include "io/tokenizer.h"

// If there is such a header, leaves in the document only the rows under it, as from, to and value.
bool select_edge_columns(Document *document);
