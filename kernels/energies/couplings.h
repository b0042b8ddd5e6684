// Energies from a symmetric matrix of couplings, with the fields on its diagonal.
#pragma once
#include "base/tile.h"

// A block lies within one colour, and there is one for each thread if there can be.
INLINE int coupling_block_bits(const Space *space, int threads) {
    const Index vectors = (Index)space->states / D_LANES, least_blocks = threads > 2 ? threads : 2;
    int bits = 0;
    while (bits < DOUBLING_BITS && least_blocks << bits < vectors) bits++;
    return bits;
}

// The spins of a vector of states. The first LANE_SPINS differ from lane to lane.
enum { LANE_SPINS = D_LANE_BITS + 1 };
typedef struct {
    dvec in_lanes[LANE_SPINS];
    Index down; // bit k is set where spin LANE_SPINS + k is down
} Spins;

INLINE double spin_of_bit(Index bits) { return bits & 1 ? -1.0 : 1.0; }

// Of the states from `first` on. Spin 0 goes by parity, and spin j by bit j - 1 of the pair's index.
INLINE dvec lane_spin(const Space *space, Index first, int spin) {
    const Index pair_mask = cube_pairs(space) - 1;
    RETURN_LANES(dvec, spin_of_bit(spin ? (l & pair_mask) >> (spin - 1) : (Index)(parity(first) ^ parity((Index)l))));
}

INLINE Spins spins_from(const Space *space, Index first) {
    Spins spins;
    EACH_UNROLLED(spin, LANE_SPINS) spins.in_lanes[spin] = lane_spin(space, first, spin);
    spins.down = (first & (cube_pairs(space) - 1)) / D_LANES;
    return spins;
}

// field + sum row[j] s_j, for j from 1 to `end` - 1.
INLINE dvec add_fields(dvec field, const double *row, int end, const Spins *spins) {
    EACH_UNROLLED(bit, D_LANE_BITS)
        if (1 + bit < end) field += row[1 + bit] * spins->in_lanes[1 + bit];
    Index down = spins->down;
    KEEP_ROLLED
    for (int j = LANE_SPINS; j < end; j++, down /= 2) field += entry_at(row, j) * spin_of_bit(down);
    return field;
}

// -sum J s s - sum h s, without spin 0.
INLINE dvec energy_of_the_rest(const double *coupling, int n, const Spins *spins) {
    const double *row = coupling + n;
    dvec energy = d_splat(0);
    UNROLL
    for (int i = 1; i < LANE_SPINS; i++, row += n)
        if (i < n) energy -= add_fields(d_splat(row[i]), row, i, spins) * spins->in_lanes[i];
    KEEP_ROLLED
    for (int i = LANE_SPINS; i < n; i++, row += n)
        energy -= add_fields(d_splat(entry_at(row, i)), row, i, spins) * spin_of_bit(spins->down >> (i - LANE_SPINS));
    return energy;
}

// U on 2^bits vectors. The sum over pairs is made for the first, and each of the others follows by one flip.
// Spin 0 turns with every flip, so its field is carried along beside the rest.
INLINE void coupling_energies(const Space *space, const double *coupling, Index first, int bits, dvec *energy) {
    const int n = space->spins;
    const Spins spins = spins_from(space, first);
    const dvec signed_spin[] = {spins.in_lanes[0], -spins.in_lanes[0]};
    dvec rest[1 << DOUBLING_BITS], field_on_first[1 << DOUBLING_BITS];
    rest[0] = energy_of_the_rest(coupling, n, &spins);
    field_on_first[0] = add_fields(d_splat(coupling[0]), coupling, n, &spins);
    energy[0] = rest[0] - signed_spin[0] * field_on_first[0];
    EACH_IN_TURN(k, DOUBLING_BITS) {
        if (k >= bits) break;
        const double *row = coupling + (ptrdiff_t)(LANE_SPINS + k) * n;
        const dvec field = add_fields(d_splat(0), row, n, &spins); // this spin is up, so the diagonal adds h
        double flipped[1 << DOUBLING_BITS];                        // what the flips of m take from this field
        flipped[0] = 0;
        EACH_IN_TURN(j, k) {
            const int known = 1 << j;
            EACH_IN_TURN(m, known) flipped[m + known] = flipped[m] + 2 * row[LANE_SPINS + j];
        }
        const int half = 1 << k;
        EACH_IN_TURN(m, half) {
            const int to = m + half;
            rest[to] = rest[m] + 2.0 * (field - flipped[m]);
            field_on_first[to] = field_on_first[m] - 2 * row[0];
            energy[to] = rest[to] - signed_spin[parity((Index)to)] * field_on_first[to];
        }
    }
}
