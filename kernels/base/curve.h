// What the passes for a relaxation curve share with the host, which turns their coefficients into a sum of
// exponentials.
#pragma once
#include <stdint.h>

// As teq_observable. Survival is the relaxation of the constant 1, where some states absorb.
typedef enum {
    OBSERVE_NOTHING,
    OBSERVE_ENERGY,
    OBSERVE_MAGNETISATION,
    OBSERVE_OVERLAP,
    OBSERVE_SPINS,
    OBSERVE_POSITION,
    OBSERVE_VALUES,
    OBSERVE_SURVIVAL,
} ObservableKind;

// A function of the states, with a run of its own for each component.
typedef struct {
    ObservableKind kind;
    int components;
    const double *values; // of OBSERVE_VALUES, as teq.h numbers the states. A stage has one component at a time
} Observable;

// The vectors of a run: the residual r, the direction p, L p / w, and the distribution that a relaxation starts from.
enum { CURVE_R, CURVE_P, CURVE_PRODUCT, CURVE_START, CURVE_VECTORS };

// The slots of the partial sums.
enum {
    CURVE_MOMENT,
    CURVE_SQUARES,
    CURVE_HIGHEST,
    CURVE_LOWEST,
    CURVE_ENERGY,
    CURVE_START_MEAN,
    CURVE_REACH,
    CURVE_SUMS
};

// What one step leaves for the host. A jump of the start leaves only the mean of f.
typedef struct {
    double energy; // p.Lp
    double fall;   // the norm of the next r, over that of this one
    double mean;   // of r over the start
} CurveStep;

// A sample keeps so many in the place of its levels, and then waits for the host.
enum { STEPS_A_SEGMENT = 128, SEGMENT_VALUES = STEPS_A_SEGMENT * sizeof(CurveStep) / sizeof(double) };

// Means and norms are by the weights w. The host reads this between segments, and sets the goals.
typedef struct {
    double residual; // CG's, squared, over that at the start
    double integral; // f.(L^-1 f) so far
    double goal,
        tau_goal;      // the run waits once the residual is below the first, and below the second times the integral
    double mean, norm; // that r has yet to lose
    double energy;     // of this step

    double ground_value;              // of f, from which its other values are counted
    double own_mean, variance, range; // of those

    double fastest;    // rate at which a state is left
    double start_mass; // sum of w p, at first
    double reach;      // the norm of start / w, by which it magnifies a residual
    double log_chance; // of this many jumps
    int jumps;
    uint32_t ground; // the first state of least energy, as teq.h numbers it
} CurveState;

// The most jumps that are worth counting, if so many are expected.
#define MOST_JUMPS(expected) ((expected) > 0 ? (int)((expected) + 7 * sqrt((double)(expected)) + 10) : 0)

// What the statics leave in the place of the levels.
enum { STATIC_FREE_ENERGY, STATIC_MEAN_ENERGY, STATIC_HEAT_CAPACITY, STATIC_Q2, STATICS };
enum { STATIC_MOMENTS = 3, PAIRS_AT_ONCE = 8 }; // its sums: of the weights, and then of pairs of spins
