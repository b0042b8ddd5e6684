// The scalars that a sample carries from pass to pass, and what it leaves behind.
#pragma once
#include <stdbool.h>
#include <stdint.h>

#include "base/curve.h"
#include "base/real.h"

// A pass runs on the samples that are in the batch's selected phase.
typedef enum {
    PHASE_START,
    PHASE_MOVING,
    PHASE_MERGE,
    PHASE_ITERATE,
    PHASE_RENEW,
    PHASE_CONCLUDE,
    PHASE_COUNT,
    PHASE_HOLD,
    PHASE_COLUMN,
    PHASE_CHECK,
    PHASE_DONE,
    PHASE_ANY,
} Phase;

typedef enum {
    VERDICT_OK,
    VERDICT_MAX_ITER,
    VERDICT_RANGE,
    VERDICT_PRECISION,
    VERDICT_CLUSTER,
    VERDICT_MEMORY,
    VERDICT_UNPROVEN,
    VERDICT_OVERTIME, // its driver has put it off, and it is to begin again on the same stage
} Verdict;

typedef struct {
    double error, ground_energy, span;
    double proven;     // a lower bound for E1, or 0
    double log_weight; // of a rare sample
    int minima;        // -1 unless they have been counted
    int iterations;    // on entry, those that earlier schemes spent
    int verdict;
} Outcome;

// The two slowest modes of the basins, the slowest even one, and one that is made for the start at hand.
enum { COARSE_FIRST, COARSE_SECOND, COARSE_EVEN, COARSE_FRESH, COARSE_MODES };

// What the present run of CG on pairs is for.
typedef enum {
    AIM_LEVEL,        // the next level of the sector
    AIM_CONFIRMATION, // the same again, from an unrelated start
    AIM_GAP_TEST,     // to show that the sector has no more levels below a pole
} Aim;

// What the lean and the red-black scheme share.
typedef struct {
    Real coarse_level[COARSE_MODES];
    Real alpha, beta;
    Real change;                 // of the level, in this step
    Real residual_ff;            // f.r
    Real last_rz, coarse_old_rz; // (old z).(old r), and the basins' part of z.(old r)
    Real amplification;          // largest ratio of a step's drop to an earlier estimate: 1 / gap
    Real pole, goal;             // of a gap test, and the mass that ends it
    Real penalty;                // the lean scheme's kappa, by which it raises a level that is not wanted
    Real fall;                   // of the level, relative to that, since its exact quotient was taken
    Real unseen_error;           // that the estimate does not show
    double first_try;
    int aim;
    bool restart;
    bool skips_residual; // of this step, as a renewal follows it
} PairState;

typedef struct {
    Real residual_sum; // of r
    Real offset;       // taken from f in this step, to keep it orthogonal to the constant
    Real slow_rate;    // black states that are left more slowly are not solved for
    Real next_slow_rate;
    Real renewed_estimate; // when r was last formed afresh
    Real largest_step;     // on any state, since then
    bool pauses;           // this step has no length, and only takes the sums of a new residual
} RedBlackState;

// What the lean scheme's sweeps apply the operator to. All but the first are renewals, which form r afresh.
typedef enum {
    SWEEP_STEP,    // p
    SWEEP_ROUNDED, // f, rounded to one float
    SWEEP_SPLIT,   // f in its two parts
    SWEEP_EXACT,   // the same with rates in doubles, which gives the exact quotient too
    SWEEP_AUDIT,   // no operand: r becomes the flux that rounding may have kept from the last renewal
} Sweep;

enum { PENALISED = 2 }; // the constant, and a mode that has been found

typedef struct {
    Real scale;                               // of the start
    Real shift, excess;                       // sigma, at which the black states are solved for; and E - sigma
    Real slowest;                             // the least rate at which a black state is left
    Real softness;                            // the shift costs the level this times (excess / E)^2
    Real convergence;                         // the factor by which r.z has lately fallen in a step
    Real residual_p;                          // r.p
    Real overlap[PENALISED], pull[PENALISED]; // of f, and what r has yet to take of that
    Real renewed_rz, renewed_mass;            // when r was last formed afresh. The mass is not lumped
    Real exact_estimate;                      // of that residual if it was in doubles, or else infinite
    Real quotient_error;                      // that the residual may not show
    double exact_level, exact_mass;
    int16_t pin; // the basin that coarse steps leave as it is, or -1
    uint8_t sweep, next_sweep, exact_sweeps;
    bool is_wary;  // a renewal follows every step
    bool is_done;  // but for a last quotient, which needs no residual
    bool gives_up; // once it has a quotient to leave as a bound
} LeanState;

// Of the levels below a pole.
typedef struct {
    double distance; // of the pole from a level, relative to that
    int place, retreats;
    int expected; // levels that must be found before a pole above them is worth trying
} Count;

// Bounds for one level, from counts alone.
typedef struct {
    double low, high;
    int rank; // of the level; 0 until bisection begins
} Bracket;

enum { UNRELAXED, RELAXING, RELAXED };

// Of a mode that is wanted on every state.
typedef struct {
    double roughness, least_z, least_leakage;
    int z_stalled, leakage_stalled;
    int progress;
} Relaxation;

typedef struct {
    Count count;
    Bracket bracket;
    Relaxation relaxation;
    double start;   // Rayleigh quotient of the coarse start: an upper bound
    double keep;    // share of the coarse start in the start vector
    int stalled;    // iterations since the estimate last halved
    bool collapsed; // deflation took most of f, so what is left of it is rounding
    bool tight;     // converge so far that no gap matters
    bool plain;     // judge by the plain residual: the preconditioner may miss slow modes
} RitzState;

// What the Rayleigh scheme's next iteration does.
typedef enum {
    TURN_START, // f = the basins' slowest mode, and noise
    TURN_STEP,  // a step of CG on the quotient
    TURN_RENEW, // E and r afresh
    TURN_LOAD,  // r = noise, for the gap test
    TURN_TEST,  // a step of linear CG on that
} Turn;

typedef struct {
    double beta, last_rz;
    double mean;                             // of the diagonal's part of z, and then of p
    double f_step, r_step, on_p, on_f, on_1; // f += f_step (p - mean); r += r_step L p + w (on_p p + on_f f + on_1)
    double reach, slowness;                  // of the present run of CG: see rayleigh/control.h
    double tested_slowness;                  // of the last gap test
    int turn;
} RayleighState;

// The host sets these for each pass of the subspace scheme.
typedef struct {
    double centre, half_width; // of the levels that the filter damps
    int degree;
    int first, count; // the filter takes the vectors from `first` on, and other passes the first `count`
} SubspaceState;

// The scalars of one sample.
typedef struct {
    int phase;
    int sign;                   // f(-s) = sign f(s): -1 in the odd sector, else 1
    int steps;                  // iterations on the present level
    double lowest_energy, span; // the second is (Umax - Umin) / T
    double top_exponent;        // ln boltzmann = top_exponent - slope (U - Umin)
    Real total_weight;

    int live; // which of two arrays holds the basin links or keys
    int roots, nodes;
    Real merged_depth;  // basins less deep than this share a node; see coarse/merging.h
    bool stale;         // the factors do not match `shift`
    bool plain_pivots;  // in a count: each is the diagonal less what has been eliminated
    bool lenient_count; // the last resort: see count_rows
    bool ties_mirrors;  // each basin is joined to its mirror image, which only odd functions feel
    bool holds_states;  // they leak, so that no node need be grounded
    int ground;         // the heaviest node
    Real shift;         // negative for a count
    Real growth;        // of the entries in a count's elimination, and so of their rounding
    int negative_pivots;
    Real coarse_rz; // r.z of the last solve on the nodes, summed from positive terms

    int found;       // levels converged so far
    int sector_from; // the first of them in the present sector
    double watch;    // a level well above this one ends the search of the sector

    Real level, mass;              // E, and f.wf
    Real estimate, least_estimate; // r.z / (E f.wf)
    Real noise;                    // its size in the start vector
    PairState pairs;
    union {
        RedBlackState red_black;
        LeanState lean;
        RitzState ritz;
        RayleighState rayleigh;
        SubspaceState subspace;
        CurveState curve;
    };
} Sample;

typedef struct {
    double level, mass, estimate, error;
    union {
        double roughness; // of a vector, by the Ritz scheme
        double peak;      // its largest |f|, by the red-black one
    };
    int sign;
} Mode;
