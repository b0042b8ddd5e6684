// One rung of the ladder: a problem, a method with its sizes, and the layout of a sample's arrays. Passes only read it.
#pragma once
#include "base/pattern.h"
#include "base/space.h"

enum { NARROW_BASIS = 3, WIDE_BASIS = 6, MAX_FAR_PASSES = 3 };

// The first vectors of the Ritz basis: the iterate, the preconditioned residual, and the last step.
enum { VECTOR_F, VECTOR_Z, VECTOR_STEP };

// The largest (Umax - Umin) / T is twice this: weights use both halves of a double's range.
#define HALF_SPAN 650.0

// The least error of the red-black scheme, from rounding its steps.
#define RED_BLACK_FLOOR 1e-11

// What the nodes of the elimination are.
typedef enum {
    PRECONDITION_NONE,
    PRECONDITION_BASINS, // each sample's basins of steepest descent
    PRECONDITION_GROUPS, // groups of states that the host has made
    PRECONDITION_EXACT,  // the states themselves
} Preconditioner;

typedef enum { SCHEME_RED_BLACK, SCHEME_RITZ } Scheme;

// The ladder's stages: the red-black scheme, then the Ritz one with more and more room for close levels.
typedef enum { RUNG_RED_BLACK, RUNG_NARROW, RUNG_WIDE, RUNG_LAST, RUNGS } Rung;

typedef enum { ENERGY_COUPLINGS, ENERGY_TABLE } EnergyKind;

// Where the energies come from, and what is known of them.
typedef struct {
    EnergyKind kind;
    size_t input_size; // values that describe a sample
    double minima;     // about how many local minima a sample of spins has
    bool levels_apart; // random couplings, whose levels come very close only by rare chance
    bool calibrated;   // Gaussian couplings, for which the coarse levels' margins were measured
    bool plateaus;     // energies may tie
} Energy;

// Where each array lies in a sample's slab, in bytes.
typedef struct {
    size_t boltzmann; // double: the weight, or its root under the symmetric rule
    size_t partial, bins;
    size_t label, links[2], keys[2], roots, sums, flows, elimination;
    struct {
        size_t boltzmann[2], diagonal[2], residual[2], step[2], f[2], pull;
        size_t exact_f[2]; // f as doubles, at the end
        size_t table, coarse_modes, old_sums;
    } red_black;
    struct {
        size_t diagonal, modes, search; // search: the basis without f
        size_t vector_bytes;
        size_t found, overlap, coupling, rotation, ritz;
    } ritz;
} Layout;

// The arrays of an elimination, each with an entry for every node, followed by the factor.
enum { NODE_MASS, NODE_LEAK, NODE_PIVOT, NODE_INVERSE, NODE_ANCHOR, NODE_WORK, NODE_X, NODE_ARRAYS };

typedef struct {
    Space space;
    Energy energy;
    double temperature;

    // The method.
    Rung rung;
    Preconditioner preconditioner;
    Pattern pattern;
    double inner_rate; // modes within a basin are taken to be faster than this
    double span_limit; // the largest (Umax - Umin) / T that the stage takes
    double tolerance;
    int max_iterations, levels, basis, capacity;
    bool vectors;
    int near_bits, far_bits, far_passes; // of a vector's index: the far ones go to passes of their own

    // The layout.
    int tiles, sums_per_part, vector_bytes;
    Layout at;
    size_t slab_bytes;
    int width;               // samples whose eliminations are interleaved
    size_t interleaved_size; // entries for each of those, or 0 if the elimination is in the slab
} Stage;

INLINE bool is_red_black(const Stage *stage) { return stage->rung == RUNG_RED_BLACK; }
INLINE bool has_basins(const Stage *stage) { return stage->preconditioner == PRECONDITION_BASINS; }
// Whether a node holds many states, so that the diagonal must serve the modes within it.
INLINE bool is_coarse(const Stage *stage) { return has_basins(stage) || stage->preconditioner == PRECONDITION_GROUPS; }

// ln of the largest weight, given (Umax - Umin) / T.
INLINE double top_exponent(double span) { return span > HALF_SPAN ? span - HALF_SPAN : 0; }
