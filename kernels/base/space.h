// The states of a problem, and the moves between them.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/inline.h"

// Beyond MOST_NUMBERED_SPINS, a state's number needs more than 32 bits, which only the lean scheme has.
enum { MAX_SPINS = 34, MOST_NUMBERED_SPINS = 32 };

typedef enum { SPACE_CUBE, SPACE_LATTICE, SPACE_GRAPH } SpaceKind;
typedef enum { RULE_METROPOLIS, RULE_GLAUBER, RULE_SYMMETRIC } Rule;
enum { RED, BLACK };

// A slice is a run of states whose k-th moves lie side by side: first all that lead to higher states, and then the
// others. A state with fewer than its neighbours has moves that stay where it is, with no conductance.
enum { SLICE_STATES = 8 };

typedef struct {
    const int64_t *start; // of the two parts of each slice, in moves
    const int *target;
    const double *conductance;
} Slices;

// Lattices use it only to assemble the factor.
typedef struct {
    int64_t edges;
    const int *ends; // [2 edges]
    const double *conductance;
    const int *move_start, *move_state, *move_edge; // the edges at each state, for a GPU
    Slices slices;
    double *slope; // f_x - f_y, where the back end forms the product
    double span;   // of the logarithms of weights and conductances
} Graph;

typedef struct {
    SpaceKind kind;
    Rule rule;
    size_t true_states, states; // the second is padded to whole vectors

    int spins;
    bool folded; // no field: the last spin is fixed

    int layers, rows, columns;
    bool periodic;
    const int64_t *exits; // for each lattice site, a bit for each direction that it can move in

    Graph graph;
} Space;
