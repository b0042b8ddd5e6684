// The data that passes work on: a batch of samples of one shape, in a back end's memory.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/pattern.h"

enum { MAX_SPINS = 32, NARROW_BASIS = 3, WIDE_BASIS = 6, MAX_FAR_PASSES = 3 };

// The largest (Umax - Umin) / T is twice this: weights use both halves of a double's range.
#define HALF_SPAN 650.0

// The least error of the red-black scheme, from rounding its steps.
#define RED_BLACK_FLOOR 1e-11

typedef enum { SPACE_CUBE, SPACE_LATTICE, SPACE_GRAPH } Space;
typedef enum { RULE_METROPOLIS, RULE_GLAUBER, RULE_SYMMETRIC } Rule;
typedef enum { PRECONDITION_NONE, PRECONDITION_BASINS, PRECONDITION_EXACT } Preconditioner;
enum { RED, BLACK };

// The ladder's stages: the red-black scheme, then the Ritz one with more and more room for close levels.
typedef enum { RUNG_RED_BLACK, RUNG_NARROW, RUNG_WIDE, RUNG_LAST, RUNGS } Rung;

// A pass runs on the samples that are in the batch's selected phase.
typedef enum { PHASE_START, PHASE_MOVING, PHASE_ITERATE, PHASE_CONCLUDE, PHASE_DONE, PHASE_ANY } Phase;

typedef enum {
    VERDICT_OK,
    VERDICT_MAX_ITER,
    VERDICT_RANGE,
    VERDICT_PRECISION,
    VERDICT_CLUSTER,
    VERDICT_MEMORY,
} Verdict;

typedef struct {
    double error, ground_energy;
    int iterations; // on entry, those that earlier schemes spent
    int verdict;
} Outcome;

// A quadratic form on the span of the iterate f and the step p.
typedef struct {
    double ff, fp, pp;
} Form;

// The two slowest modes of the basins, the slowest even one, and a random mixture of the slow ones.
enum { COARSE_FIRST, COARSE_SECOND, COARSE_EVEN, COARSE_ROUGH, COARSE_MODES };

typedef struct {
    double coarse_level[COARSE_MODES];
    double alpha, beta;
    double change;    // of the level, in this step
    double offset;    // taken from f in this step, to keep it orthogonal to the constant
    double slow_rate; // black states that are left more slowly are not solved for
    double next_slow_rate;
    double residual_ff, residual_sum, last_rz;
    double amplification; // largest ratio of a step's gain to an earlier estimate: 1 / gap
    double odd_level, first_try;
    bool restart;
    bool confirming; // this is a second start, to be compared with the first try
} RedBlackState;

typedef struct {
    double start;    // Rayleigh quotient of the coarse start: an upper bound
    double watch;    // a level well above this one ends the search of the sector
    double loose;    // the highest level of this sector that a close neighbour could spoil
    double keep;     // share of the coarse start in the start vector
    int found;       // levels converged so far; f is the mode with this index
    int sector_from; // the first of them in the present sector
    int stalled;     // iterations since the estimate last halved
    bool collapsed;  // deflation took most of f, so what is left of it is rounding
    bool tight;      // converge so far that no gap matters
    bool plain;      // judge by the plain residual: the preconditioner may miss slow modes
} RitzState;

// The scalars of one sample.
typedef struct {
    int phase;
    int sign;  // f(-s) = sign f(s): -1 in the odd sector, else 1
    int steps; // iterations on the present level
    double lowest_energy, span, top_exponent, total_weight;

    int live; // which of two arrays holds the basin links or keys
    int roots, nodes;
    bool merged; // more basins than nodes: several share one
    bool stale;  // the factors do not match `shift`
    int ground;  // the heaviest node
    double shift;
    double coarse_rz; // b.x of the last solve, summed from positive terms

    double level, mass, estimate, least_estimate, noise;
    union {
        RedBlackState red_black;
        RitzState ritz;
    };
} Sample;

typedef struct {
    double level, mass, error;
    int sign;
} Mode;

// Lattices use the edge list alone, and only to assemble the factor.
typedef struct {
    int64_t edges;
    const int *ends; // [2 edges]
    const double *conductance;
    const int *move_start, *move_state, *move_edge; // the edges at each state
    double *slope;                                  // f_x - f_y, where the back end forms the product
    double span;                                    // of the logarithms of weights and conductances
} Graph;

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
    // The problem.
    Space space;
    Rule rule;
    double temperature;
    size_t true_states, states; // the second is padded to whole vectors
    int spins;
    bool folded;       // no field: the last spin is fixed
    bool levels_apart; // random couplings, whose levels come very close only by rare chance
    bool calibrated;   // Gaussian couplings, for which the coarse levels are calibrated
    bool plateaus;     // energies may tie
    int rows, columns;
    bool periodic;
    const int64_t *exits; // for each lattice site, a bit for each direction that it can move in
    Graph graph;

    // The method.
    Rung rung;
    bool red_black;
    Preconditioner preconditioner;
    Pattern pattern;
    double inner_rate; // modes within a basin are taken to be faster than this
    double tolerance;
    int max_iterations, levels, basis, capacity;
    bool vectors;
    int near_bits, far_passes; // of a vector's index: the rest go to passes of their own

    // The memory.
    int count, tiles, sums_per_tile, vector_bytes;
    size_t input_size;
    const double *inputs; // couplings with fields on the diagonal, or energies
    Sample *samples;
    Outcome *outcomes;
    double *results; // [count][levels]
    char *slabs;
    size_t slab_bytes;
    Layout at;
    int width; // samples whose eliminations are interleaved
    double *eliminations;
    size_t elimination_size;

    // The selection, and the arguments of the pass at hand.
    int phase, active_count;
    int *active;
    bool totalled; // the back end has put the totals and maxima of the partial sums after them
    struct {
        int colour, far_pass, from, to, mode;
        int vector; // of the basis: 0 is f, and 1 the preconditioned residual
        bool again, normalise;
    } with;
} Batch;
