// The residual's sums by basin.
#pragma once
#include "pairs/colours.h"

#ifndef HAS_ONE_MASKED_SWEEP
#define HAS_ONE_MASKED_SWEEP 0 // and not one for each number of basins, as a team wants its code short
#endif
#define SIGN_BIT (IS_LEAN ? (StepBits)INT32_MIN : (StepBits)INT64_MIN)

INLINE svec residual_of_pairs(const Stage *stage, const Tile *t, Index v) {
    const svec red = colour_residual(stage, t, RED)[v];
    return IS_LEAN ? red : red + colour_residual(stage, t, BLACK)[v];
}

// The residual's sums over `count` basins from `first` on, in registers.
INLINE void sum_basins(const Stage *stage, Tile *t, int sign, int first, int count) {
    const uint16_t *label = ARRAY(uint16_t, label);
    const int mirror_bit = stage->space.folded, basins = t->sample->nodes >> mirror_bit;
    const int odd_bit = sign < 0; // in the odd sector, a mirror image counts with its sign turned
    StepSum sum[MASKED_SUMS];
    EACH_UNROLLED(i, count) sum[i] = no_step_sum();
    EACH_ITEM(v, colour_vectors(stage)) {
        const ivec own = i_labels(labels_of(label, v)), basin = own >> mirror_bit;
        const svec signed_r = s_from_bits(s_bits(residual_of_pairs(stage, t, v)) ^ (-(own & odd_bit) & SIGN_BIT));
        EACH_UNROLLED(i, count) {
            // A CPU chooses in two steps, whose comparisons many basins share.
            const int shared = SLOTS_IN_LANES && count > 4 ? 2 : 0, low = (1 << shared) - 1;
            const svec part = s_select((basin & low) == (i & low), signed_r, s_splat(0));
            sum[i] = s_add_where(sum[i], basin >> shared, (first >> shared) + (i >> shared), part);
        }
    }
    Step share[MASKED_SUMS];
    EACH_UNROLLED(i, count) share[i] = step_sum_total(sum[i]);
    add_to_bins_together(t, first << mirror_bit, 1 << mirror_bit, share, count,
                         basins - first < count ? basins - first : count);
}

// Sums the residual by label, as a function of the sample's sector or else of the even one.
// For a few basins, masked sums beat scattered ones.
INLINE void restrict_pairs(const Stage *stage, Tile *t, bool as_even) {
    const int basins = t->sample->nodes >> stage->space.folded, sign = as_even ? 1 : t->sample->sign;
    if (t->sample->pairs.skips_residual) return;
    if (basins > MOST_MASKED_BASINS) {
        const uint16_t *label = ARRAY(uint16_t, label);
        EACH_ITEM(v, colour_vectors(stage)) {
            const svec r = residual_of_pairs(stage, t, v);
            const ivec node = i_labels(labels_of(label, v));
            EACH_LANE(l, S_LANES) add_to_bin(t, (int)node[l], l, r[l]);
        }
        return;
    }
    KEEP_ROLLED
    for (int first = 0; first < basins; first += MASKED_SUMS) {
        if (HAS_ONE_MASKED_SWEEP || basins - first > 3 * MASKED_SUMS / 4)
            sum_basins(stage, t, sign, first, MASKED_SUMS);
        else if (basins - first > MASKED_SUMS / 2)
            sum_basins(stage, t, sign, first, 3 * MASKED_SUMS / 4);
        else if (basins - first > MASKED_SUMS / 4)
            sum_basins(stage, t, sign, first, MASKED_SUMS / 2);
        else
            sum_basins(stage, t, sign, first, MASKED_SUMS / 4);
    }
}
