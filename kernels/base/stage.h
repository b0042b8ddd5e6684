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

typedef enum { PRECONDITION_NONE, PRECONDITION_BASINS, PRECONDITION_EXACT } Preconditioner;

typedef enum { SCHEME_RED_BLACK, SCHEME_RITZ } Scheme;

// The ladder's stages: the red-black scheme, then the Ritz one with more and more room for close levels.
typedef enum { RUNG_RED_BLACK, RUNG_NARROW, RUNG_WIDE, RUNG_LAST, RUNGS } Rung;

// Where the energies come from, and what is known of them.
typedef struct {
    size_t input_size; // values for each sample: couplings with fields on the diagonal, or energies
    bool levels_apart; // random couplings, whose levels come very close only by rare chance
    bool calibrated;   // Gaussian couplings, for which the coarse levels' margins were measured
    bool plateaus;     // energies may tie
} Energy;

// Where each array lies in a sample's slab, in bytes.
typedef struct {
    size_t boltzmann; // double: the weight, or its root under the symmetric rule
    size_t partial, bins;
    size_t label, scratch[4], roots, sums, flows;
    struct {
        size_t boltzmann[2], diagonal[2], residual[2], step[2], f[2], pull;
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
    double tolerance;
    int max_iterations, levels, basis, capacity;
    bool vectors;
    int near_bits, far_bits, far_passes; // of a vector's index: the far ones go to passes of their own

    // The layout.
    int tiles, sums_per_tile, vector_bytes;
    Layout at;
    size_t slab_bytes, elimination_size;
    int width; // samples whose eliminations are interleaved
} Stage;
