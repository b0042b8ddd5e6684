// The seam for an energy: how a sample's input gives U on a block of states.
#pragma once
#include "energies/couplings.h"
#include "energies/table.h"

// A block has 2^bits vectors, where neighbouring states share most of their work.
INLINE int energy_block_bits(const Stage *stage, int threads) {
    return stage->energy.kind == ENERGY_COUPLINGS ? coupling_block_bits(&stage->space, threads) : 0;
}

// U on the block that begins at state `first`.
INLINE void block_energies(const Stage *stage, const double *input, Index first, int bits, dvec *energy) {
    switch (stage->energy.kind) {
    case ENERGY_COUPLINGS: coupling_energies(&stage->space, input, first, bits, energy); break;
    case ENERGY_TABLE: *energy = table_energies(&stage->space, input, first); break;
    }
}
