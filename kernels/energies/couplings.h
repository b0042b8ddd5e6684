// Energies from a symmetric matrix of couplings, with the fields on its diagonal.
#pragma once
#include "base/tile.h"

enum { DOUBLING_BITS = D_LANE_BITS + 2 };

// A block lies within one colour, and there is one for each thread if there can be.
INLINE int coupling_block_bits(const Space *space, int threads) {
    const Index vectors = (Index)space->states / D_LANES, least_blocks = threads > 2 ? threads : 2;
    int bits = 0;
    while (bits < DOUBLING_BITS && least_blocks << bits < vectors) bits++;
    return bits;
}

// Spin `spin` of the states from `first` on.
INLINE dvec spin_lanes(const Space *space, Index first, int spin) {
    if (spin > 0) return d_signs(first, (cube_pairs(space) - 1) & (Index)1 << (spin - 1));
    const int parity_of_first = parity(first);
    RETURN_LANES(dvec, parity_of_first == parity((Index)l) ? 1.0 : -1.0);
}

// U = -sum J s s - sum h s on 2^bits vectors. The sum over pairs is made for the first, and each of the
// others follows by one flip. Spin 0 goes by parity, so its field is carried along beside the rest.
INLINE void coupling_energies(const Space *space, const double *coupling, Index first, int bits, dvec *energy) {
    const int n = space->spins;
    dvec kept_spin[MAX_SPINS], rest[1 << DOUBLING_BITS], field_on_first[1 << DOUBLING_BITS];
    for (int i = 1; STACK_IS_FAST && i < n; i++) kept_spin[i] = spin_lanes(space, first, i);
#define SPIN(i) (STACK_IS_FAST ? kept_spin[i] : spin_lanes(space, first, i))
    rest[0] = d_splat(0);
    field_on_first[0] = d_splat(coupling[0]);
    for (int i = 1; i < n; i++) {
        dvec field = d_splat(coupling[i * n + i]);
        KEEP_ROLLED
        for (int j = 1; j < i; j++) field += coupling[i * n + j] * SPIN(j);
        rest[0] -= field * SPIN(i);
        field_on_first[0] += coupling[i] * SPIN(i);
    }
    const dvec first_spin = spin_lanes(space, first, 0);
    energy[0] = rest[0] - first_spin * field_on_first[0];
    UNROLL
    for (int k = 0; k < DOUBLING_BITS; k++) {
        if (k >= bits) break;
        const int lowest = D_LANE_BITS + 1, i = lowest + k;
        const double *row = coupling + (ptrdiff_t)i * n;
        dvec field = d_splat(row[i]);
        KEEP_ROLLED
        for (int j = 1; j < n; j++)
            if (j != i) field += row[j] * SPIN(j);
        double flipped[1 << DOUBLING_BITS]; // what the flips of m take from this field
        flipped[0] = 0;
        EACH_UNROLLED(j, k)
            EACH_UNROLLED(m, 1 << j) flipped[m + (1 << j)] = flipped[m] + 2 * row[lowest + j];
        EACH_UNROLLED(m, 1 << k) {
            const int to = m + (1 << k);
            rest[to] = rest[m] + 2.0 * (field - flipped[m]);
            field_on_first[to] = field_on_first[m] - 2 * row[0];
            energy[to] = rest[to] - (parity((Index)to) ? -first_spin : first_spin) * field_on_first[to];
        }
    }
#undef SPIN
}
