// The red-black scheme's set-up: its own weights, the diagonal, and basins of pairs with the flows between them.
#pragma once
#include "coarse/basins.h"
#include "red_black/stencil.h"

// For steps that are floats.
INLINE void narrow_weights(const Stage *stage, Tile *t) {
    for (int colour = RED; colour <= BLACK; colour++) {
        const dvec *exact = ARRAY(dvec, boltzmann) + colour * cube_pairs(&stage->space) / D_LANES;
        svec *boltzmann = colour_of(stage, t, colour).boltzmann;
        EACH_ITEM(v, colour_vectors(stage)) boltzmann[v] = s_narrow(exact + WIDENED * v);
    }
}

#define DIRECTION_MASK (((StepBits)1 << (WIDENED > 1 ? FLOAT_TIE_BITS : DOUBLE_TIE_BITS)) - 1)
enum { FOLD_DIRECTION = MAX_SPINS - 1 };

// A pair of vectors looking at its neighbours. Positive numbers compare as their bits do.
typedef struct {
    svec red, black, red_diagonal, black_diagonal;
    ivec red_leads, steepest;
} Descent;

INLINE void look_down(Descent *d, svec from_red, svec from_black, int direction, bool counts_for_black, Rule rule) {
    d->red_diagonal += s_conductance(d->red, from_red, rule);
    if (counts_for_black) d->black_diagonal += s_conductance(d->black, from_black, rule);
    const ivec seen = s_bits(s_select(d->red_leads, from_red, from_black));
    d->steepest = i_max(d->steepest, (seen & ~DIRECTION_MASK) | direction);
}

// Links each pair downhill, and sums the diagonal. A fold between black states is left out of it.
INLINE void descend_pairs(const Stage *stage, Tile *t, Rule rule) {
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const Index count = colour_vectors(stage);
    const svec *fold_of_red = colour_of(stage, t, fold_colour(stage, RED)).boltzmann;
    const svec *fold_of_black = colour_of(stage, t, fold_colour(stage, BLACK)).boltzmann;
    EACH_ITEM(v, count) {
        const svec within = s_conductance(red.boltzmann[v], black.boltzmann[v], rule);
        Descent d = {red.boltzmann[v], black.boltzmann[v], within, within, red.boltzmann[v] > black.boltzmann[v],
                     i_splat(0)};
        if (stage->space.folded)
            look_down(&d, s_reverse(fold_of_red[count - 1 - v]), s_reverse(fold_of_black[count - 1 - v]),
                      FOLD_DIRECTION, !fold_keeps_colour(&stage->space), rule);
        UNROLL
        for (int k = 0; k < S_LANE_BITS; k++)
            look_down(&d, s_turn(d.black, 1 << k), s_turn(d.red, 1 << k), k, true, rule);
        int k = S_LANE_BITS;
        for (Index bit = 1; bit < count; bit *= 2)
            look_down(&d, entry_at(black.boltzmann, v ^ bit), entry_at(red.boltzmann, v ^ bit), k++, true, rule);
        red.diagonal[v] = d.red_diagonal;
        black.diagonal[v] = d.black_diagonal;

        const ivec direction = d.steepest & DIRECTION_MASK, folds = direction == FOLD_DIRECTION;
        const ivec self = (i_lane() + (StepBits)v * S_LANES) << 1;
        const ivec flip =
            i_select(folds, i_splat((StepBits)(2 * cube_pairs(&stage->space) - 1)), i_splat(2) << (direction & ~folds));
        const ivec falls = d.steepest > (s_bits(s_max(d.red, d.black)) | DIRECTION_MASK);
        i_store_words(basin_links(stage, t, 0) + v * S_LANES, self ^ (flip & falls));
    }
}

INLINE void descend_by_pairs(const Stage *stage, Tile *t) { WITH_RULE(descend_pairs, stage, t); }

// As sum_flows, for pairs.
INLINE void sum_pair_flows(const Stage *stage, Tile *t, Rule rule) {
    const Index count = colour_vectors(stage);
    const svec *red = colour_of(stage, t, RED).boltzmann, *black = colour_of(stage, t, BLACK).boltzmann;
    const svec *fold_of_red = colour_of(stage, t, fold_colour(stage, RED)).boltzmann;
    const svec *fold_of_black = colour_of(stage, t, fold_colour(stage, BLACK)).boltzmann;
    const uint16_t *label = ARRAY(uint16_t, label);
    const int nodes = t->sample->nodes;
    Pending pending;
    begin_pending(&pending);
    EACH_ITEM(v, count) {
        const ivec own = i_labels(label + v * S_LANES), row = own * nodes;
        const svec own_red = red[v], own_black = black[v];
#define ADD_FLOWS(lanes, other, from_red, from_black)                                                                  \
    add_to_bins_where(t, &pending, (lanes) & ((other) != own), row + (other),                                          \
                      s_conductance(own_red, from_red, rule) + s_conductance(own_black, from_black, rule))
        add_to_bins_where(t, &pending, i_splat(-1), row + own, s_weight(own_red, rule) + s_weight(own_black, rule));
        UNROLL
        for (int turn = 1; turn < S_LANES; turn *= 2)
            ADD_FLOWS((i_lane() & turn) == 0, i_turn(own, turn), s_turn(own_black, turn), s_turn(own_red, turn));
        for (Index unset = ~v & (count - 1); unset; unset &= unset - 1) {
            const Index at = v | (unset & -unset);
            ADD_FLOWS(i_splat(-1), i_labels(label + at * S_LANES), entry_at(black, at), entry_at(red, at));
        }
        const Index mirror = count - 1 - v;
        if (stage->space.folded && mirror > v)
            ADD_FLOWS(i_splat(-1), i_turn(i_labels(label + mirror * S_LANES), S_LANES - 1) ^ 1,
                      s_reverse(fold_of_red[mirror]), s_reverse(fold_of_black[mirror]));
#undef ADD_FLOWS
        flush_pending(t, &pending, false);
    }
    flush_pending(t, &pending, true);
}

INLINE void sum_flows_by_pairs(const Stage *stage, Tile *t) { WITH_RULE(sum_pair_flows, stage, t); }
