// Groups the sites of a walk into small cubes, as the nodes of a coarse problem.
// In three dimensions the elimination of every site is dear. Where a walk is warm, small cubes of sites serve as
// basins.
#pragma once
#include "spaces/moves.h"

INLINE int block_of(const Stage *stage, int before, Index place, int side) {
    const int blocks = blocks_along(stage, side);
    return before * blocks + (int)(place % (Index)side) * blocks / side;
}

// Padding joins some block, and weighs nothing.
INLINE void label_blocks(const Stage *stage, Tile *t) {
    const Space *space = &stage->space;
    EACH_ITEM(site, space->states) {
        const Index line = site / (Index)space->columns;
        const int slab = block_of(stage, 0, line / (Index)space->rows, space->layers);
        ARRAY(uint16_t, label)
        [site] = (uint16_t)block_of(stage, block_of(stage, slab, line, space->rows), site, space->columns);
    }
}

// As sum_flows.
INLINE void sum_block_flows(const Stage *stage, Tile *t) {
    const Surroundings around = surroundings_of(stage, t, EACH_EDGE_ONCE);
    const int nodes = t->sample->nodes;
    EACH_ITEM(v, state_vectors(stage)) {
        const uint16_t *label = ARRAY(uint16_t, label) + v * D_LANES;
        EACH_LANE(l, D_LANES) add_to_bin(t, label[l] * (nodes + 1), 0, weight_at(stage, t, v)[l]);
        FOR_MOVES(around, v, SPACE_LATTICE, {
            EACH_LANE(l, D_LANES)
                if (move.open[l] && label[l + move.offset] != label[l])
                    add_to_bin(t, label[l] * nodes + label[l + move.offset], 0, move.conductance[l]);
        })
    }
}
