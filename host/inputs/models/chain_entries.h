// From the entries of a chain as they were saved to those that were meant.
#pragma once
#include "inputs/table/links.h"

// Sorts the entries, and clears gaps, dust and a Laplacian's sign. None off the diagonal is then negative.
bool tidy_chain(Links *links, Failure *failure);
// Gives each link its way back, with the same value.
bool mirror_links(Links *links, Failure *failure);
// Gives each one-way link a way back of 0. Returns how many.
size_t add_zero_returns(Links *links);
// Always false. `fault` ends the sentence "the link from a to b ...".
bool refuse_link(const Links *links, const Entry *entry, const char *fault, Failure *failure);
