// The equilibrium's free energy, mean energy and heat capacity; and for spins <q^2> = sum of <s_i s_j>^2 / N^2.
// A weight that underflows adds nothing to these, so they hold at any temperature.
#pragma once
#include "base/sums.h"

#define LARGEST_EXPONENT 700.0

// In the place of the energies. The moments are those of x = (U - Umin) / T.
INLINE void weigh_for_statics(const Stage *stage, Tile *t) {
    const double lowest = t->sample->lowest_energy, temperature = stage->temperature;
    dvec *weight = ARRAY(dvec, boltzmann), total = d_splat(0), first = total, second = total;
    EACH_ITEM(v, stage->space.states / D_LANES) {
        const lvec is_state = l_lane() < (int64_t)stage->space.true_states - (int64_t)(v * D_LANES);
        const dvec exponent = d_select(is_state, (weight[v] - lowest) / temperature, d_splat(INFINITY));
        const lvec counts = exponent < LARGEST_EXPONENT;
        const dvec x = d_select(counts, exponent, d_splat(0));
        weight[v] = d_select(counts, d_exp(-x), d_splat(0));
        total += weight[v];
        first += weight[v] * x;
        second += weight[v] * x * x;
    }
    double share[] = {d_total(total), d_total(first), d_total(second)};
    put_sums(stage, t, 0, share, STATIC_MOMENTS);
}

// The spin is down where these bits of a state's index have an odd parity. base/indexing.h has the order of the states.
INLINE Index bits_of_spin(const Space *space, int spin) {
    if (spin >= space->spins || is_fold(space, spin)) return 0;
    return spin == 0 ? (Index)(space->states - 1) : (Index)1 << (spin - 1);
}

INLINE dvec signs_of_lanes(Index bits) { RETURN_LANES(dvec, parity(l & bits) ? -1.0 : 1.0); }

// Of w s_i s_j, for a few j from `first` on.
INLINE void sum_pairs_from(const Stage *stage, Tile *t, int i, int first, int slot) {
    Index bits[PAIRS_AT_ONCE];
    dvec sum[PAIRS_AT_ONCE];
    EACH_UNROLLED(k, PAIRS_AT_ONCE) {
        bits[k] = bits_of_spin(&stage->space, i) ^ bits_of_spin(&stage->space, first + k);
        sum[k] = d_splat(0);
    }
    EACH_ITEM(v, stage->space.states / D_LANES) {
        const dvec weight = ARRAY(dvec, boltzmann)[v];
        EACH_UNROLLED(k, PAIRS_AT_ONCE) sum[k] += (1.0 - 2 * parity(v * D_LANES & bits[k])) * weight;
    }
    double share[PAIRS_AT_ONCE];
    EACH_UNROLLED(k, PAIRS_AT_ONCE) share[k] = first + k < i ? d_total(sum[k] * signs_of_lanes(bits[k])) : 0;
    put_sums(stage, t, slot, share, PAIRS_AT_ONCE);
}

INLINE void sum_spin_pairs(const Stage *stage, Tile *t) {
    int slot = STATIC_MOMENTS;
    EACH_OF_FEW(i, stage->space.spins) {
        KEEP_ROLLED
        for (int first = 0; first < i; first += PAIRS_AT_ONCE, slot += PAIRS_AT_ONCE)
            sum_pairs_from(stage, t, i, first, slot);
    }
}

INLINE void conclude_statics(const Stage *stage, Tile *t) {
    const double total = get_sum(stage, t, 0), mean = get_sum(stage, t, 1) / total;
    const double lowest = t->sample->lowest_energy, spins = stage->space.spins;
    t->levels[STATIC_FREE_ENERGY] = lowest - stage->temperature * log(stage->space.folded ? 2 * total : total);
    t->levels[STATIC_MEAN_ENERGY] = lowest + stage->temperature * mean;
    t->levels[STATIC_HEAT_CAPACITY] = get_sum(stage, t, 2) / total - mean * mean;
    double squares = spins;
    EACH_OF_FEW(pair, sums_of_statics(stage) - STATIC_MOMENTS) {
        const double correlation = get_sum(stage, t, STATIC_MOMENTS + pair) / total;
        squares += 2 * correlation * correlation;
    }
    if (stage->space.kind == SPACE_CUBE) t->levels[STATIC_Q2] = squares / (spins * spins);
    finish(t, VERDICT_OK);
}
