// The values of an observable f on the states, counted from that on the ground state. So they keep their digits where
// nearly all the weight lies there.
#pragma once
#include "base/noise.h"
#include "energies/energies.h"
#include "spaces/outflow.h"

#define ENERGY_TIE 1e-14      // of the largest |U| of spins, whose sums round differently from state to state
#define WEIGHT_ROUNDING 2e-16 // times |U| / T

INLINE dvec *curve_vector(const Stage *stage, const Tile *t, int which) {
    return (dvec *)(ARRAY(char, curve_vectors) + which * stage->vector_stride);
}

// Otherwise f has no part along the constant: it is odd, or the constant is no mode.
INLINE bool is_centred(const Stage *stage, const Tile *t) { return has_constant(stage, t->sample); }

// |U| / T at most, as far as it is rounded.
INLINE double largest_exponent(const Stage *stage, const Sample *s) {
    return s->span + (stage->space.kind == SPACE_CUBE ? fabs(s->lowest_energy) / stage->temperature : 0);
}

INLINE double highest_ground_energy(const Stage *stage, const Sample *s) {
    const double tie = stage->space.kind == SPACE_CUBE ? ENERGY_TIE * stage->temperature : 0;
    return s->lowest_energy + tie * largest_exponent(stage, s);
}

// While the energies are still in the place of the weights.
INLINE void seek_ground(const Stage *stage, Tile *t) {
    const double highest = highest_ground_energy(stage, t->sample);
    double first = INFINITY;
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec energy = ARRAY(dvec, boltzmann)[v];
        EACH_LANE(l, D_LANES)
            if (energy[l] <= highest) first = smaller(first, (double)public_index(&stage->space, v * D_LANES + l));
    }
    put_greatest(stage, t, CURVE_HIGHEST, -first);
}

INLINE void keep_ground(const Stage *stage, Tile *t) {
    t->sample->curve.ground = (uint32_t)-get_greatest(stage, t, CURVE_HIGHEST);
}

INLINE double mean_spin(const Space *space, Index down) { return 1 - 2.0 * count_bits(down) / space->spins; }

// The axes are counted from the last.
INLINE double coordinate(const Space *space, Index site, int axis) {
    const Index row = site / (Index)space->columns;
    if (axis == 0) return (double)(site % (Index)space->columns);
    return (double)(axis == 1 ? row % (Index)space->rows : row / (Index)space->rows);
}

// For all but the energy. The state is numbered as in teq.h.
INLINE double observe(const Stage *stage, const Tile *t, int component, Index state) {
    const Space *space = &stage->space;
    switch (stage->observable.kind) {
    case OBSERVE_MAGNETISATION: return mean_spin(space, state);
    case OBSERVE_OVERLAP: return mean_spin(space, state ^ t->sample->curve.ground);
    case OBSERVE_SPINS: return state >> component & 1 ? -1 : 1;
    case OBSERVE_POSITION: return coordinate(space, state, component);
    case OBSERVE_VALUES: return stage->observable.values[state];
    default: return 1;
    }
}

INLINE double value_on_ground(const Stage *stage, const Tile *t, int component) {
    if (stage->observable.kind == OBSERVE_ENERGY) return t->sample->lowest_energy;
    return is_centred(stage, t) ? observe(stage, t, component, t->sample->curve.ground) : 0;
}

// Between ground states, a difference by rounding would look like a slow mode.
INLINE void pose_energies(const Stage *stage, Tile *t) {
    const int bits = energy_block_bits(stage, team_size(t) * stage->tiles);
    const double lowest = t->sample->lowest_energy, highest = highest_ground_energy(stage, t->sample);
    EACH_ITEM(block, state_vectors(stage) >> bits) {
        dvec *f = curve_vector(stage, t, CURVE_R) + (block << bits);
        block_energies(stage, t->input, (block << bits) * D_LANES, bits, f);
        EACH_OF_FEW(m, 1 << bits) f[m] = d_select(f[m] > highest, f[m] - lowest, d_splat(0));
    }
}

// In the place of r. Padding repeats the first state.
INLINE void pose_observable(const Stage *stage, Tile *t, int component) {
    if (stage->observable.kind == OBSERVE_ENERGY) {
        pose_energies(stage, t);
        return;
    }
    const double on_ground = value_on_ground(stage, t, component);
    double *f = (double *)curve_vector(stage, t, CURVE_R);
    EACH_ITEM(state, stage->space.states) {
        const Index own = state < stage->space.true_states ? state : 0;
        f[state] = observe(stage, t, component, public_index(&stage->space, own)) - on_ground;
    }
}

INLINE void clear_absorbed(const Stage *stage, Tile *t, int vector) {
    EACH_ITEM(place, (Index)stage->pins.pinned)
        if (t->pins[place] != NO_STATE) ((double *)curve_vector(stage, t, vector))[t->pins[place]] = 0;
}

// Rounds the weights anew, so that a second run shows what their rounding and its own have cost.
INLINE void shake_weights(const Stage *stage, Tile *t, int draw) {
    const double size = WEIGHT_ROUNDING * (2 + largest_exponent(stage, t->sample));
    EACH_ITEM(v, state_vectors(stage)) ARRAY(dvec, boltzmann)[v] *= 1.0 + size * d_noise(v, draw);
}
