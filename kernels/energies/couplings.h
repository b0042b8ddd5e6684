// Energies from a symmetric matrix of couplings, with the fields on its diagonal.
#pragma once
#include "base/tile.h"

enum { DOUBLING_BITS = D_LANE_BITS + 2 };

// A block lies within one colour.
INLINE int coupling_block_bits(const Space *space) {
    int bits = 0;
    while (bits < DOUBLING_BITS && (size_t)D_LANES << bits < cube_pairs(space)) bits++;
    return bits;
}

// Spin `spin` of the states from `first` on.
INLINE dvec spin_lanes(const Space *space, size_t first, int spin) {
    if (spin == 0) {
        const double sign = 1 - 2 * parity(first);
        RETURN_LANES(dvec, sign * (1 - 2 * parity((size_t)l)));
    }
    const lvec down = (l_lane() + (int64_t)first) & (int64_t)((cube_pairs(space) - 1) & (size_t)1 << (spin - 1));
    return d_select(down != 0, d_splat(-1), d_splat(1));
}

// U = -sum J s s - sum h s on 2^bits vectors. The sum over pairs is made for the first, and each of the
// others follows by one flip. Spin 0 goes by parity, so its field is carried along beside the rest.
INLINE void coupling_energies(const Space *space, const double *coupling, size_t first, int bits, dvec *energy) {
    const int n = space->spins;
    dvec spin[MAX_SPINS], rest[1 << DOUBLING_BITS], field_on_first[1 << DOUBLING_BITS];
    for (int i = 0; i < n; i++) spin[i] = spin_lanes(space, first, i);
    rest[0] = d_splat(0);
    field_on_first[0] = d_splat(coupling[0]);
    for (int i = 1; i < n; i++) {
        dvec field = d_splat(coupling[i * n + i]);
        for (int j = 1; j < i; j++) field += coupling[i * n + j] * spin[j];
        rest[0] -= field * spin[i];
        field_on_first[0] += coupling[i] * spin[i];
    }
    for (int k = 0; k < bits; k++) {
        const int lowest = D_LANE_BITS + 1, i = lowest + k;
        const double *row = coupling + (size_t)i * n;
        dvec field = d_splat(row[i]);
        for (int j = 1; j < n; j++)
            if (j != i) field += row[j] * spin[j];
        double flipped[1 << DOUBLING_BITS]; // what the flips of m take from this field
        flipped[0] = 0;
        for (int j = 0; j < k; j++)
            for (int m = 0; m < 1 << j; m++) flipped[m + (1 << j)] = flipped[m] + 2 * row[lowest + j];
        for (int m = 0; m < 1 << k; m++) {
            rest[m + (1 << k)] = rest[m] + 2.0 * (field - flipped[m]);
            field_on_first[m + (1 << k)] = field_on_first[m] - 2 * row[0];
        }
    }
    for (int m = 0; m < 1 << bits; m++) // bit m of the constant is the parity of m
        energy[m] = rest[m] - (0x96696996 >> m & 1 ? -1.0 : 1.0) * spin[0] * field_on_first[m];
}
