// The basins' part in the red-black scheme: their slow modes, which start the CG, and their share of z.
#pragma once
#include "coarse/nodes.h"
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

// Of a function on the nodes, given the sum of mass times value. In the odd sector it is zero.
INLINE Real coarse_mean(const Stage *stage, Tile *t, int sign, Real moment_share) {
    if (sign < 0) return 0;
    return sum_for_all(t, moment_share) / (t->sample->total_weight * (Real)(1 + stage->space.folded));
}

// Solves for the residual's sums, and leaves the basins' share of z in the table that `direction` reads.
INLINE void coarse_correction(const Stage *stage, Tile *t) {
    solve_coarse(stage, t, false);
    Sample *s = t->sample;
    const Elimination e = elimination_of(stage, t);
    const Real *sum = ARRAY(Real, small.sums);
    Real *old_sum = ARRAY(Real, small.old_sums), moment = 0, old_rz = 0, residual_sum = 0;
    if (s->sign > 0) // a constant in the step would mislead the solve for black states
        EACH_SHARE(i, s->nodes) moment += e.mass[i] * e.x[i];
    const Real mean = coarse_mean(stage, t, s->sign, moment);
    EACH_SHARE(i, s->nodes) {
        const Real z = COARSE_WEIGHT * (node_value(stage, &e, s->sign, i) - mean);
        ARRAY(Step, small.table)[i] = (Step)z;
        old_rz += z * old_sum[i];
        old_sum[i] = sum[i];
        residual_sum += sum[i];
    }
    old_rz = team_sum(t, old_rz);
    residual_sum = team_sum(t, residual_sum);
    if (team_rank(t) > 0) return;
    s->red_black.coarse_old_rz = old_rz;
    s->red_black.residual_sum = residual_sum;
}

INLINE Real *coarse_mode(const Stage *stage, const Tile *t, int which) {
    return ARRAY(Real, small.coarse_modes) + (ptrdiff_t)which * stage->pattern.nodes;
}

// Takes x as the new coarse mode, deflated and normalised, and loads the next inverse iteration.
// Returns the squared norm that it had.
INLINE Real adopt_coarse_mode(const Stage *stage, Tile *t, const Elimination *e, int which, int sign) {
    const int nodes = t->sample->nodes;
    const Real *first = coarse_mode(stage, t, COARSE_FIRST);
    Real *mode = coarse_mode(stage, t, which), moment = 0, overlap = 0, norm = 0;
    EACH_SHARE(i, nodes) {
        mode[i] = node_value(stage, e, sign, i);
        moment += e->mass[i] * mode[i];
        overlap += e->mass[i] * mode[i] * first[i];
    }
    team_sync(t);
    const Real mean = coarse_mean(stage, t, sign, moment),
               along_first = which == COARSE_SECOND ? sum_for_all(t, overlap) : 0;
    EACH_SHARE(i, nodes) {
        mode[i] -= mean + along_first * first[i];
        norm += e->mass[i] * mode[i] * mode[i];
    }
    norm = sum_for_all(t, norm);
    const Real scale = norm > 0 ? 1 / sqrt(norm) : 0;
    EACH_SHARE(i, nodes) {
        mode[i] *= scale;
        e->x[i] = e->mass[i] * mode[i];
    }
    team_sync(t);
    return norm;
}

// By inverse iteration from noise. Where the basins are too few for this mode, it is zero and its level infinite.
INLINE void find_coarse_mode(const Stage *stage, Tile *t, int which, int iterations) {
    Sample *s = t->sample;
    const Elimination e = elimination_of(stage, t);
    const int sign = which == COARSE_EVEN ? 1 : s->sign, modes_below = which == COARSE_SECOND;
    Real level = INFINITY;
    if (coarse_levels(stage, s->nodes, sign) > modes_below) {
        EACH_SHARE(block, noise_blocks(&e)) put_noise(&e, block, 2 + which);
        team_sync(t);
        adopt_coarse_mode(stage, t, &e, which, sign);
        for (int left = iterations; left > 0; left--) {
            solve_nodes(stage, t, false);
            const Real energy = s->coarse_rz * (Real)(1 + stage->space.folded);
            level = energy / adopt_coarse_mode(stage, t, &e, which, sign);
        }
    } else {
        EACH_SHARE(i, s->nodes) coarse_mode(stage, t, which)[i] = 0;
    }
    if (team_rank(t) == 0) s->red_black.coarse_level[which] = level;
    team_sync(t);
}
