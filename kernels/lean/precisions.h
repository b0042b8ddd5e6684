// The lean scheme's operator, written once and compiled in floats and in doubles. What it is applied to is in floats
// either way. A function's name ends in _in_doubles for the second.
#pragma once
#include "lean/patch.h"

// A vector may be kept as the sum of two floats, whose differences are taken apart.
typedef enum {
    ONE_PART,
    TWO_PARTS_AROUND, // the states at hand have only the first part
    TWO_PARTS,
} Parts;

// The slots of the partial sums of a sweep over the black states.
enum { SUM_OWN_MASS, SUM_SOFTNESS, SUM_GROSS_ENERGY, SUM_BLACK_ENERGY, SUM_OWN_MOMENT, BLACK_SUMS };

#define Item NAMED(Item)
#define AtHand NAMED(AtHand)
#define RateSource NAMED(RateSource)
#define Slots NAMED(Slots)
#define Edges NAMED(Edges)
#define Neighbours NAMED(Neighbours)
#define Factors NAMED(Factors)
#define Gains NAMED(Gains)
#define Flipping NAMED(Flipping)
#define Weighing NAMED(Weighing)
#define Solution NAMED(Solution)
#define Terms NAMED(Terms)
#define HELD_SPINS (1 + LANE_BITS + LEAN_RUN_BITS)
#define LANES (1 << LANE_BITS)
#define SLOTS (SLOTS_IN_LANES ? LANES : 1)

#define NAMED(name) name
#define IN_DOUBLES false
#define Scalar float
#define Vector svec
#define Floats svec
#define Sum StepSum
#define LANE_BITS S_LANE_BITS
#define OF_LANES(operation) s_##operation
#define POWER s_exp2
#define LOG_OF_E 1.44269504F
#define TURN_FLOATS s_turn
#define WIDEN(x) (x)
#define NARROW(x) (x)
#define NO_SUM no_step_sum()
#define TOTAL step_sum_total
#define PUT_SUMS put_step_sums
#include "lean/operator.h"

#define NAMED(name) name##_in_doubles
#define IN_DOUBLES true
#define Scalar double
#define Vector dvec
#define Floats hvec
#define Sum DoubleSum
#define LANE_BITS D_LANE_BITS
#define OF_LANES(operation) d_##operation
#define POWER d_exp
#define LOG_OF_E 1.0
#define TURN_FLOATS h_turn
#define WIDEN d_widen
#define NARROW h_narrow
#define NO_SUM no_double_sum()
#define TOTAL double_sum_total
#define PUT_SUMS put_sums
#include "lean/operator.h"

#undef Item
#undef AtHand
#undef RateSource
#undef Slots
#undef Edges
#undef Neighbours
#undef Factors
#undef Gains
#undef Flipping
#undef Weighing
#undef Solution
#undef Terms
#undef HELD_SPINS
#undef LANES
#undef SLOTS

// Makes plain rates a constant within a hot loop. A GPU has kernels of their own for them, and so only one case in
// each.
#ifdef HAS_PLAIN_RATES
#define WITH_RATES(body, ...) body(__VA_ARGS__, HAS_PLAIN_RATES)
#define WITH_ANY_RATES WITH_RATES
#else
#define WITH_RATES(body, ...) (has_plain_rates(stage) ? body(__VA_ARGS__, true) : body(__VA_ARGS__, false))
#define WITH_ANY_RATES(body, ...) body(__VA_ARGS__, false) // for a pass that is not worth a second copy
#endif
