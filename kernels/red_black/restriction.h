// The residual's sums by basin.
#pragma once
#include "red_black/stencil.h"

#define SIGN_BIT (WIDENED > 1 ? (StepBits)INT32_MIN : (StepBits)INT64_MIN)

// The residual's sums over `count` basins from `first` on, in registers.
INLINE void sum_basins(const Stage *stage, Tile *t, int first, int count) {
    const svec *red = colour_of(stage, t, RED).r, *black = colour_of(stage, t, BLACK).r;
    const uint16_t *label = ARRAY(uint16_t, label);
    const int mirror_bit = stage->space.folded, basins = t->sample->nodes >> mirror_bit;
    const int odd_bit = t->sample->sign < 0; // in the odd sector, a mirror image counts with its sign turned
    StepSum sum[MASKED_SUMS];
    EACH_UNROLLED(i, count) sum[i] = no_step_sum();
    EACH_ITEM(v, colour_vectors(stage)) {
        const ivec own = i_labels(label + v * S_LANES), basin = own >> mirror_bit;
        const svec signed_r = s_from_bits(s_bits(red[v] + black[v]) ^ (-(own & odd_bit) & SIGN_BIT));
        EACH_UNROLLED(i, count) sum[i] = s_add_where(sum[i], basin, first + i, signed_r);
    }
    EACH_UNROLLED(i, count)
        if (first + i < basins) add_to_bin_together(t, (first + i) << mirror_bit, step_sum_total(sum[i]));
}

// Sums the residual by label. For a few basins, masked sums beat scattered ones.
INLINE void restrict_pairs(const Stage *stage, Tile *t) {
    const int basins = t->sample->nodes >> stage->space.folded;
    if (basins > MOST_MASKED_BASINS) {
        const svec *red = colour_of(stage, t, RED).r, *black = colour_of(stage, t, BLACK).r;
        const uint16_t *label = ARRAY(uint16_t, label);
        EACH_ITEM(v, colour_vectors(stage)) {
            const svec r = red[v] + black[v];
            const ivec node = i_labels(label + v * S_LANES);
            EACH_LANE(l, S_LANES) add_to_bin(t, (int)node[l], l, r[l]);
        }
        return;
    }
    for (int first = 0; first < basins; first += MASKED_SUMS) {
        if (basins - first > 3 * MASKED_SUMS / 4)
            sum_basins(stage, t, first, MASKED_SUMS);
        else if (basins - first > MASKED_SUMS / 2)
            sum_basins(stage, t, first, 3 * MASKED_SUMS / 4);
        else if (basins - first > MASKED_SUMS / 4)
            sum_basins(stage, t, first, MASKED_SUMS / 2);
        else
            sum_basins(stage, t, first, MASKED_SUMS / 4);
    }
}
