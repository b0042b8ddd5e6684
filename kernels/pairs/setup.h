// Basins of pairs, and the flows between them. The red-black scheme's diagonal comes from the same sweep.
#pragma once
#include "coarse/basins.h"
#include "pairs/colours.h"

#define DIRECTION_MASK (((StepBits)1 << (IS_LEAN ? FLOAT_TIE_BITS : DOUBLE_TIE_BITS)) - 1)
enum { FOLD_DIRECTION = MAX_SPINS - 1 };

// A pair of vectors looking at its neighbours. Positive numbers compare as their bits do.
typedef struct {
    svec red, black, red_diagonal, black_diagonal;
    ivec red_leads, steepest;
} Descent;

INLINE void compare_neighbour(Descent *d, svec from_red, svec from_black, int direction, bool counts_for_black,
                              Rule rule) {
    d->red_diagonal += s_conductance(d->red, from_red, rule);
    if (counts_for_black) d->black_diagonal += s_conductance(d->black, from_black, rule);
    const ivec seen = s_bits(s_select(d->red_leads, from_red, from_black));
    d->steepest = i_max(d->steepest, (seen & ~DIRECTION_MASK) | direction);
}

// The pairs' numbers fill all 32 bits of a lane where the links are wide.
INLINE void link_downhill(const Stage *stage, Tile *t, Index v, const Descent *d) {
    const ivec falls = d->steepest > (s_bits(s_max(d->red, d->black)) | DIRECTION_MASK);
    const ivec direction = d->steepest & DIRECTION_MASK, folds = falls & (direction == FOLD_DIRECTION);
    const ivec every_bit = i_splat((StepBits)(cube_pairs(&stage->space) - 1));
    const ivec flip = i_select(folds, every_bit, (i_splat(1) << (direction & falls & ~folds)) & falls);
    const size_t first = (size_t)v * S_LANES;
    const ivec next = (i_lane() + (StepBits)first) ^ flip;
    if (!has_wide_links(stage)) {
        i_store_words(basin_links(stage, t, 0) + first, (next << 1) | (folds & 1));
        return;
    }
    i_store_words(basin_links(stage, t, 0) + first, next);
    EACH_LANE(l, S_LANES) *fold_of_link(stage, t, 0, first + l) = (uint8_t)(folds[l] & 1);
}

// Links each pair downhill, and sums the diagonal. A fold between black states is left out of it.
INLINE void descend_pairs(const Stage *stage, Tile *t, Rule rule) {
    const svec *red = colour_weights(stage, t, RED), *black = colour_weights(stage, t, BLACK);
    const Index count = colour_vectors(stage);
    const svec *fold_of_red = colour_weights(stage, t, fold_colour(stage, RED));
    const svec *fold_of_black = colour_weights(stage, t, fold_colour(stage, BLACK));
    EACH_ITEM(v, count) {
        const svec within = s_conductance(red[v], black[v], rule);
        Descent d = {red[v], black[v], within, within, red[v] > black[v], i_splat(0)};
        if (stage->space.folded)
            compare_neighbour(&d, s_reverse(fold_of_red[count - 1 - v]), s_reverse(fold_of_black[count - 1 - v]),
                              FOLD_DIRECTION, !fold_keeps_colour(&stage->space), rule);
        UNROLL
        for (int k = 0; k < S_LANE_BITS; k++)
            compare_neighbour(&d, s_turn(d.black, 1 << k), s_turn(d.red, 1 << k), k, true, rule);
        int k = S_LANE_BITS;
        for (Index bit = 1; bit < count; bit *= 2)
            compare_neighbour(&d, entry_at(black, v ^ bit), entry_at(red, v ^ bit), k++, true, rule);
        if (!IS_LEAN) {
            ARRAY(svec, red_black.diagonal[RED])[v] = d.red_diagonal;
            ARRAY(svec, red_black.diagonal[BLACK])[v] = d.black_diagonal;
        }
        link_downhill(stage, t, v, &d);
    }
}

INLINE void descend_by_pairs(const Stage *stage, Tile *t) { WITH_RULE(descend_pairs, stage, t); }

// As sum_flows, for pairs.
INLINE void sum_pair_flows(const Stage *stage, Tile *t, Rule rule) {
    const Index count = colour_vectors(stage);
    const svec *red = colour_weights(stage, t, RED), *black = colour_weights(stage, t, BLACK);
    const svec *fold_of_red = colour_weights(stage, t, fold_colour(stage, RED));
    const svec *fold_of_black = colour_weights(stage, t, fold_colour(stage, BLACK));
    const uint16_t *label = ARRAY(uint16_t, label);
    const int nodes = t->sample->nodes, mirror_bit = stage->space.folded;
    Pending pending;
    begin_pending(&pending);
    EACH_ITEM(v, count) {
        const ivec own = i_labels(labels_of(label, v)), mirrored = own & mirror_bit;
        const ivec row = (own >> mirror_bit) * nodes; // as in flow_index
        const svec own_red = red[v], own_black = black[v];
#define ADD_FLOWS(lanes, other, from_red, from_black)                                                                  \
    add_to_bins_where(t, &pending, (lanes) & ((other) != own), row + ((other) ^ mirrored),                             \
                      s_conductance(own_red, from_red, rule) + s_conductance(own_black, from_black, rule))
        add_to_bins_where(t, &pending, i_splat(-1), row + (own ^ mirrored),
                          s_weight(own_red, rule) + s_weight(own_black, rule));
        UNROLL
        for (int turn = 1; turn < S_LANES; turn *= 2)
            ADD_FLOWS((i_lane() & turn) == 0, i_turn(own, turn), s_turn(own_black, turn), s_turn(own_red, turn));
        for (Index unset = ~v & (count - 1); unset; unset &= unset - 1) {
            const Index at = v | (unset & -unset);
            ADD_FLOWS(i_splat(-1), i_labels(labels_of(label, at)), entry_at(black, at), entry_at(red, at));
        }
        const Index mirror = count - 1 - v;
        if (stage->space.folded && mirror > v)
            ADD_FLOWS(i_splat(-1), i_turn(i_labels(labels_of(label, mirror)), S_LANES - 1) ^ 1,
                      s_reverse(fold_of_red[mirror]), s_reverse(fold_of_black[mirror]));
#undef ADD_FLOWS
        flush_pending(t, &pending, false);
    }
    flush_pending(t, &pending, true);
}

INLINE void sum_flows_by_pairs(const Stage *stage, Tile *t) { WITH_RULE(sum_pair_flows, stage, t); }
