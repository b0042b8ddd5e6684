// What the lean and the red-black scheme share of a sample's arrays and sums.
#pragma once
#include "base/modes.h"
#include "spaces/rules.h"

// The slots of the partial sums, named for the product that they hold. The first four come once for each colour, and
// serve the line search and then the judgement of the step.
enum {
    SUM_RP,
    SUM_FP,
    SUM_PP,
    SUM_WP,
    SUMS_OF_A_COLOUR,
    SUM_ENERGY = 2 * SUMS_OF_A_COLOUR,
    SUM_FAR_ENERGY,
    SUM_SPINS = SUM_FAR_ENERGY + MAX_FAR_PASSES, // one for each spin
    SUM_OVERLAPS = SUM_SPINS,                    // or some for each found mode
    SUM_LARGEST_STEP = SUM_ENERGY,
    SUM_LARGEST_VALUE,
    SUM_RZ = SUM_RP,
    SUM_OLD_RZ = SUM_FP,
    SUM_FR = SUM_PP,
    SUM_FF = SUM_WP,
    SUM_WF = SUM_PP,
};

INLINE Index colour_vectors(const Stage *stage) { return (Index)(cube_pairs(&stage->space) / S_LANES); }
INLINE int fold_colour(const Stage *stage, int colour) { return fold_keeps_colour(&stage->space) ? colour : !colour; }

// is_lean, as a constant: that scheme alone has steps that are floats.
enum { IS_LEAN = sizeof(Step) == sizeof(float) };

// The lean scheme has these only in its set-up.
INLINE svec *colour_weights(const Stage *stage, const Tile *t, int colour) {
    return EITHER_ARRAY(svec, pairs.boltzmann, colour);
}

// The lean scheme's black states have none.
INLINE svec *colour_residual(const Stage *stage, const Tile *t, int colour) {
    return EITHER_ARRAY(svec, pairs.residual, colour);
}

// For odd N the lean scheme leaves spin 1 out of the parity that gives a state's colour. The fold then changes the
// colour, and the flip that keeps it is that of spin 1, which stays within a vector.
INLINE bool lanes_keep_colour(const Stage *stage) { return IS_LEAN && fold_keeps_colour(&stage->space); }

#define EACH_FOUND(mode, s)                                                                                            \
    KEEP_ROLLED                                                                                                        \
    for (int mode = (s)->sector_from; stage->deflates && mode < (s)->found; mode++)
