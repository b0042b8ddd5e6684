// What the sums of a chain's matrix say that it holds, and which way round.
#pragma once
#include "inputs/models/inputs.h"

#define FLOAT_ERROR 1e-6 // relative, of an entry that has been a single float

// Whether the rows, or the columns, sum to 0.
bool has_zero_sums(const Links *links);

typedef struct {
    ChainKind kind;
    Direction from;
    bool could_be_counts; // where it is refused for its diagonal
} ChainForm;

// Notes in the links what it has assumed.
bool classify_chain(ChainForm *form, Links *links, const Reading *reading, const Claims *claims, Failure *failure);
