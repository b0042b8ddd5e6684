// One move out of each state of a vector.
#pragma once
#include "spaces/rules.h"

typedef struct {
    dvec conductance; // 0 in a lane that lacks this move
    double share;     // of each edge, so that a sum over all moves counts it once
    double sign;      // that f takes on the way

    // Where it leads, as each space says it.
    Index mask;       // cube: the XOR of the index
    ptrdiff_t offset; // lattice
    lvec open;
    const int *target; // graph: for each lane
} Move;

// What a space needs to know of a sample, to find its moves.
typedef struct {
    const Space *space;
    const dvec *boltzmann;
    Rule rule;
    int sign;          // of the sector
    bool once;         // an edge may be left out at one of its ends, and count whole at the other
    bool takes_slopes; // and so a move that stays where it is may have any conductance
} Surroundings;
