// Counts the local minima while the set-up still has the energies in the place of the
// weights. It leaves a sample to the host if a minimum may tie with a neighbour, as a whole plateau then counts once.
#pragma once
#include <float.h>

#include "spaces/neighbours.h"

#define DOUBLE_TIE 1e-12 // of the largest |U|: far more than its rounding, and than what the host takes for a tie

typedef struct {
    int minima, ties;
} MinimaCount;

// The lean scheme has -U, in floats.
INLINE double energy_of_state(const Stage *stage, const Tile *t, Index state) {
    if (!is_lean(stage)) return ARRAY(double, boltzmann)[state];
    const Index pairs = (Index)cube_pairs(&stage->space);
    return -EITHER_ARRAY(float, pairs.boltzmann, state >= pairs)[state & (pairs - 1)];
}

// Among this thread's share of the states. Most have a lower neighbour among their first few.
INLINE MinimaCount minima_of_share(const Stage *stage, const Tile *t) {
    const Space *space = &stage->space;
    const double largest = fabs(t->sample->lowest_energy) + t->sample->span * stage->temperature;
    const double margin = is_lean(stage) ? 2 * FLT_EPSILON * largest + 2 * FLT_MIN : DOUBLE_TIE * largest;
    MinimaCount count = {0, 0};
    EACH_ITEM(state, space->true_states) {
        const double own = energy_of_state(stage, t, state);
        double least = INFINITY;
        KEEP_ROLLED
        for (int move = 0; move < neighbour_count(space, state) && !(least < own - margin); move++) {
            const Neighbour there = neighbour_of(space, state, move);
            if (is_a_move(state, there)) least = smaller(least, energy_of_state(stage, t, (Index)there.state));
        }
        if (least > own + margin)
            count.minima++;
        else if (!(least < own - margin))
            count.ties++;
    }
    return count;
}
