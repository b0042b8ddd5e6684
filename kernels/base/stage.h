// One stage of the ladder: a problem, a method with its sizes, and the layout of a sample's arrays. Passes only read
// it.
#pragma once
#include "base/curve.h"
#include "base/drawing.h"
#include "base/lean.h"
#include "base/pattern.h"
#include "base/space.h"

enum { NARROW_BASIS = 3, WIDE_BASIS = 6, MAX_FAR_PASSES = 3, MOST_CUTS = 14 };

// Vectors in a row that a CPU's red-black stencil takes at a time. Each colour must have two such runs.
#define CPU_RUN(vector_bytes) ((vector_bytes) > 16 ? 4 : 2)

enum { WARP = 32 };           // threads that a GPU runs in step
enum { MOST_WARP_SUMS = 64 }; // by basin, that each warp of a resident kernel makes for itself

// The first vectors of the Ritz basis: the iterate, the preconditioned residual, and the last step.
enum { VECTOR_F, VECTOR_Z, VECTOR_STEP };
// Those of the Rayleigh scheme. The last holds 1 / the diagonal of L.
enum { RAYLEIGH_F, RAYLEIGH_R, RAYLEIGH_P, RAYLEIGH_PRODUCT, RAYLEIGH_INVERSE, RAYLEIGH_VECTORS };

// The largest (Umax - Umin) / T is twice this: weights use both halves of a double's range.
#define HALF_SPAN 650.0

// The least error of a level, from rounding the energies.
#define ENERGY_FLOOR 1e-13

// The lean scheme's weights are floats. The largest is e^LEAN_TOP, and those down to e^-LEAN_SPAN times that are right.
#define LEAN_TOP 40.0
#define LEAN_SPAN 115.0

// Arrays with a value for each spin. A row for each found mode follows.
enum { SPIN_FLOW, SPIN_AMPLITUDE, SPIN_OLD_SUM, SPIN_MOMENT, SPIN_ROWS };
enum { SPIN_GROUP_BITS = 4, SPIN_BLOCK = 8 }; // see pairs/magnetisation.h

// What the nodes of the elimination are.
typedef enum {
    PRECONDITION_NONE,
    PRECONDITION_BASINS,    // each sample's basins of steepest descent
    PRECONDITION_HIERARCHY, // the states, hung from groups that the host has made
    PRECONDITION_EXACT,     // the states themselves
} Preconditioner;

typedef enum { SCHEME_LEAN, SCHEME_RED_BLACK, SCHEME_RITZ } Scheme;

typedef enum {
    STAGE_LEAN,      // for spins, in floats
    STAGE_RED_BLACK, // for spins, in doubles
    STAGE_SUBSPACE,  // many levels at once, on any space
    STAGE_RAYLEIGH,  // E1 of a lattice or a graph, on its basins
    STAGE_BASINS,    // its first few levels on those, by the Ritz scheme
    STAGE_NARROW,    // the Ritz scheme, with more and more room for close levels
    STAGE_WIDE,
    STAGE_LAST,
    STAGE_KINDS
} StageKind;

typedef enum { ENERGY_COUPLINGS, ENERGY_TABLE } EnergyKind;

// Rare samples have a mean coupling of k steps, with k below `means`. See energies/mixture.h.
typedef struct {
    int means; // 0 where all samples count alike
    double step;
} Mixture;

// Where the energies come from, and what is known of them.
typedef struct {
    EnergyKind kind;
    size_t input_size; // values that describe a sample
    double minima;     // about how many local minima a sample of spins has
    bool levels_apart; // random couplings, whose levels come very close only by rare chance
    bool calibrated;   // Gaussian couplings, for which the coarse levels' margins were measured
    bool plateaus;     // energies may tie
    Mixture mixture;
} Energy;

ANYWHERE bool is_weighted(const Energy *energy) { return energy->mixture.means > 0; }

// What a stage finds. A passage takes two solves: for the committor, and for the mean time to the target.
// A correlation is in equilibrium, and a relaxation is from a start.
typedef enum {
    QUESTION_LEVELS,
    QUESTION_COMMITTOR,
    QUESTION_TIME,
    QUESTION_STATICS,
    QUESTION_CORRELATION,
    QUESTION_RELAXATION,
    QUESTIONS
} Question;

// Each sample has a list of states: those that absorb or are the target, and then those of the start.
typedef struct {
    int listed, targets;
    int pinned; // the first so many keep their values, and the others of the sample are free
} Pins;
#define NO_STATE UINT32_MAX // in that list, for a state that has been named before

// Where each array lies in a sample's slab, in bytes.
typedef struct {
    // These lie before the slab's first cut, and so in a block's shared memory.
    struct {
        size_t partial;                                          // sums over states, from each part of the team
        size_t roots, sums;                                      // of the basins, and by node
        size_t found, overlap, coupling;                         // of the found modes
        size_t table, coarse_modes, old_sums, spins, spin_table; // of the schemes on pairs
        size_t lean_nodes, rates;                                // of the lean scheme
        size_t rotated, rotation, mixture;                       // of the Ritz scheme
        size_t spare;                                            // a resident kernel's room for sums by node or by pair
    } small;
    size_t boltzmann;                       // double: the weight, or its root under the symmetric rule
    size_t modes;                           // doubles: those that are found, and then the iterate
    size_t links[2], keys[2], marks, label; // of the basins
    size_t flows, bins;                     // sums by pair of nodes, and a back end's room for making sums
    size_t elimination, near_elimination, panel;
    size_t exits, strongest_edges, basin_sizes; // of basins that are merged
    size_t pinned_weights;                      // while the basins are found without them
    size_t finished_tiles;                      // a count, for a GPU's pass whose last block goes on to the next
    struct {
        size_t boltzmann[2], residual[2]; // by colour
    } pairs;
    struct {
        size_t diagonal[2], step[2], outflow;
    } red_black;
    struct {
        size_t p, t, y, g;
        size_t couplings, exact_couplings, exact_rates;
        size_t weights[2], exact_weights[2]; // of a table of energies
    } lean;
    struct {
        size_t diagonal, search; // search: the basis without f
    } ritz;
    struct {
        size_t scalars, held, vectors;
    } grounded;
    struct {
        size_t scalars, columns, matrix, factor;
    } proof;
    size_t passage, curve_vectors, rayleigh_vectors;
} Layout;

// How a resident driver runs a stage: each team takes a sample from its input to its levels, and then takes the next.
typedef struct {
    int threads;      // of a team; 0 where the batch driver runs the stage
    int teams;        // at work at once
    int most_samples; // in a batch
    bool in_floats;   // as base/real.h says
    // The set-up has a kernel of its own, and so each sample a slab. Otherwise each team has one.
    bool has_two_kernels;
    // These are 0 where there is no limit. A sample that needs more is left to the batch driver.
    int most_nodes, most_iterations;
    size_t most_small_bytes; // before the first cut
    // The places at which a slab may be cut, so that what comes before lies in a faster memory.
    int cuts;
    size_t cut[MOST_CUTS];
} Residence;

// The arrays of an elimination, each with an entry for every node, followed by the factor.
enum { NODE_MASS, NODE_LEAK, NODE_PIVOT, NODE_INVERSE, NODE_ANCHOR, NODE_WORK, NODE_X, NODE_ARRAYS };

// Of an interleaved elimination: the entries of one sample that may lie together.
enum { LONGEST_RUN = 2 };
INLINE size_t in_whole_runs(size_t entries) { return (entries + LONGEST_RUN - 1) / LONGEST_RUN * LONGEST_RUN; }

typedef struct {
    Space space;
    Energy energy;
    Drawing drawing;
    double temperature;
    double power, slope;       // `boltzmann` holds this power of the weight; the power over T
    double least_top_exponent; // ln of the largest weight, unless the span needs more

    Question question;
    Pins pins;
    Observable observable;

    // The method.
    StageKind kind;
    Preconditioner preconditioner;
    Pattern pattern;
    double inner_rate; // modes within a basin are taken to be faster than this
    double condition;  // where each state is a node: L is at most this times what is eliminated, and no less than it
    double span_limit; // the largest (Umax - Umin) / T that the stage takes
    double tolerance;
    double smoothness; // of a passage: the correction that a settled state may have, beside its value
    int max_iterations, levels, basis;
    int capacity; // modes that can be found
    bool vectors;
    bool counts_minima;                  // as energies/minima.h says
    bool is_rough;                       // as in Settings
    bool deflates, magnetises;           // against found modes; as pairs/magnetisation.h says
    bool merges;                         // shallow basins, where there are more than nodes
    bool counts_levels;                  // every state is a node, whether or not the elimination preconditions
    int tried_iterations;                // on the basins of a lattice or a graph, after which a surer method takes over
    int bisects_after;                   // iterations, as in ritz/bisection.h; 0 for never
    int most_held;                       // by a proof; 0 where there is none
    int near_bits, far_bits, far_passes; // of a vector's index: the far ones go to passes of their own
    LeanShape lean;

    // The layout.
    int tiles, sums_per_part, vector_bytes;
    Layout at;
    Residence residence;
    size_t slab_bytes, spare_bytes, vector_stride; // the last between vectors of doubles
    int near_nodes;          // a sample with so few has its elimination where a block's shared memory may hold it
    bool has_panels;         // as in coarse/panels.h
    int width;               // samples whose eliminations are interleaved
    size_t interleaved_size; // entries for each of those, or 0 if the elimination is in the slab
} Stage;

ANYWHERE bool is_lean(const Stage *stage) { return stage->kind == STAGE_LEAN; }
// The lean and the red-black scheme both solve for the black states, and share the passes of kernels/pairs.
ANYWHERE bool works_on_pairs(const Stage *stage) { return stage->kind <= STAGE_RED_BLACK; }
ANYWHERE size_t step_bytes(const Stage *stage) { return is_lean(stage) ? sizeof(float) : sizeof(double); }
INLINE Scheme scheme_of(const Stage *stage) {
    if (is_lean(stage)) return SCHEME_LEAN;
    return works_on_pairs(stage) ? SCHEME_RED_BLACK : SCHEME_RITZ;
}
// The commonest: by the Metropolis rule, from couplings.
ANYWHERE bool has_plain_rates(const Stage *stage) {
    return stage->space.rule == RULE_METROPOLIS && stage->energy.kind == ENERGY_COUPLINGS;
}
INLINE bool is_resident(const Stage *stage) { return stage->residence.threads > 0; }
INLINE bool draws_inputs(const Stage *stage) { return stage->drawing.kind != DRAW_NOTHING; }
// The values that the host fills in for each sample.
INLINE size_t filled_values(const Stage *stage) {
    return draws_inputs(stage) ? stage->drawing.couplings : stage->energy.input_size;
}
ANYWHERE bool proves(const Stage *stage) { return stage->most_held > 0; }
INLINE bool has_pins(const Stage *stage) { return stage->pins.pinned > 0; }
INLINE bool is_passage(const Stage *stage) {
    return stage->question == QUESTION_COMMITTOR || stage->question == QUESTION_TIME;
}
INLINE bool finds_levels(const Stage *stage) { return stage->question == QUESTION_LEVELS; }
INLINE bool has_start(const Stage *stage) { return stage->question == QUESTION_RELAXATION; }
INLINE bool is_curve(const Stage *stage) { return stage->question == QUESTION_CORRELATION || has_start(stage); }
// Otherwise each mode of the red-black scheme overwrites the last.
INLINE bool keeps_modes(const Stage *stage) { return stage->deflates || stage->vectors || proves(stage); }
// On its one level, where the basins show that the next is far.
INLINE bool may_stop_loosely(const Stage *stage) {
    return stage->levels == 1 && (stage->energy.calibrated || stage->deflates || is_lean(stage));
}
INLINE bool has_nodes(const Stage *stage) { return stage->preconditioner != PRECONDITION_NONE; }
ANYWHERE bool has_tree_levels(const Stage *stage) { return stage->pattern.schedule.tree_levels > 0; }
INLINE bool has_basins(const Stage *stage) { return stage->preconditioner == PRECONDITION_BASINS; }
// Outside the cube a basin may hold slow modes of its own, so nothing is assumed of it.
INLINE bool tries_basins(const Stage *stage) { return stage->kind == STAGE_RAYLEIGH || stage->kind == STAGE_BASINS; }
// Whether each state is a node.
INLINE bool is_fine(const Stage *stage) { return stage->preconditioner >= PRECONDITION_HIERARCHY; }

// The flows have a row for each basin, and a column for each node. With no field, those from a mirror image count as
// their own mirror images.
ANYWHERE int flow_count(const Stage *stage, int nodes) { return (nodes >> stage->space.folded) * nodes; }
INLINE int flow_index(const Stage *stage, int nodes, int from, int to) {
    const int mirror_bit = stage->space.folded;
    return (from >> mirror_bit) * nodes + (to ^ (from & mirror_bit));
}

// Whether a CPU takes the products of several samples at once, and the scratch that it needs for that.
INLINE bool stacks_products(const Stage *stage) {
    return stage->kind == STAGE_RAYLEIGH && stage->space.kind == SPACE_GRAPH && !stage->space.graph.conductance &&
           stage->tiles == 1;
}
INLINE size_t stacked_bytes(const Stage *stage) {
    return stacks_products(stage) ? 2 * stage->space.states * stage->vector_bytes : 0;
}

INLINE int sums_of_statics(const Stage *stage) {
    int sums = STATIC_MOMENTS;
    for (int spin = 1; spin < stage->space.spins; spin++)
        sums += (spin + PAIRS_AT_ONCE - 1) / PAIRS_AT_ONCE * PAIRS_AT_ONCE;
    return sums;
}

// ln of the largest weight, given (Umax - Umin) / T.
INLINE double top_exponent(double span) { return span > HALF_SPAN ? span - HALF_SPAN : 0; }
