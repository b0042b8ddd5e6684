// What a grounded solve, and the proofs and passages that are made of such solves, keep in a sample's slab.
#pragma once
#include <stdbool.h>
#include <stdint.h>

// A grounded solve's vectors. Those that its user numbers from 0, for unknowns and loads, follow.
enum { GROUNDED_INVERSE, GROUNDED_GAUGE, GROUNDED_R, GROUNDED_P, GROUNDED_PRODUCT, GROUNDED_OWN_VECTORS };
enum { NO_LOAD = -1 };

typedef enum { ENDED_CONVERGED, ENDED_INDEFINITE, ENDED_STALLED } Ending;

typedef struct {
    uint32_t state;
    double diagonal;
} Held;

// The system (L - pole w) x = load, on the states that are free. On those that are held, x stays as it starts.
typedef struct {
    int held;          // their number
    int unknown, load; // vectors
    double pole;
    // For the misfit, which is the sum of (gauge r)^2; or, if `pointwise`, for each of its terms.
    double goal;
    bool pointwise;

    Ending ending;
    double misfit, mass, moment; // the last two are x.wx and the sum of w x

    int steps, checks;
    double alpha, beta, rz, fine_rz;
} Grounded;

// One vector of the basis that a proof builds.
typedef struct {
    double moment, misfit; // the second over the column's share
    double size;           // the root of its energy and pole x.wx together
    double rounding;       // of its row of the small matrix, gathered on the diagonal
} Column;

typedef struct {
    double looseness; // of the columns: their misfit over pole w x^2 at their own held state
    double root_sum;  // of the diagonal
    int mode_sign;    // the sector of the level's mode
    int suspect;      // the vector that shows which states to hold next
    int to_hold;      // before the next try
    int column;       // at hand; they go from the last to the first
    bool warm;        // the sector's columns hold earlier solutions
    bool stalled;     // one of them missed its goal
} Proof;

// A passage's vectors: the committor or the time, its last fixed step, and the weights as the time's load.
enum { PASSAGE_UNKNOWN, PASSAGE_STEP, PASSAGE_LOAD };

typedef struct {
    double mean;       // of the unknown, as it enters the answer
    double least_move; // of the largest correction on a state that has not settled
    int stalled;       // fixed steps since that last halved
    int runs;          // of CG
    bool has_momentum;
} Passage;
