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

// A slice is a run of states whose k-th moves lie side by side. Each state's moves to higher states come first. One
// with fewer moves than the others of its slice has some that stay where it is, with a value of 0.
enum { SLICE_STATES = 8 };

typedef struct {
    const int64_t *start; // two for each slice, in moves: its first, and the first after all that lead higher
    const int *target;
    const double *value; // of each move's edge: its conductance if it has one, or else its attempt rate, or NULL
} Slices;

// Lattices use it only to assemble the factor.
typedef struct {
    int64_t edges;
    const int *ends;                                // [2 edges]
    const double *conductance;                      // of a chain. Without these, the rule gives them from the weights
    const double *attempt;                          // which are then multiplied by these, unless it is NULL
    const int *move_start, *move_state, *move_edge; // the edges at each state, for a GPU
    Slices slices;
    double *slope; // f_x - f_y, where the back end forms the product
    double span;   // of the logarithms: of a chain's weights and conductances, or of the attempt rates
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
