// What the sums of a chain's matrix say that it holds, and which way round.
#pragma once
#include "io/inputs.h"

#define FLOAT_ERROR 1e-6 // relative, of an entry that has been a single float

// Whether the rows, or the columns, sum to 0.
bool has_zero_sums(const Links *links);
// `named` is what the file calls its values. Sets the kind and the direction, and notes what it assumed.
bool classify_chain(Links *links, const Reading *reading, ChainKind named, ChainKind *kind, Direction *from,
                    Failure *failure);
