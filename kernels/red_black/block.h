// The exact solve for black states. Their part of L - E w is diagonal or, where the fold keeps the colour, 2 by 2:
// a state is then `coupled` to its mirror image. So a vector goes with its mirror image, as the two halves of a block.
// A CPU's thread holds both halves. On a GPU, which is short of registers, two neighbouring threads hold one each.
#pragma once
#include "red_black/stencil.h"

typedef struct {
    Index at[HALVES_HELD];
    svec w[HALVES_HELD], diagonal[HALVES_HELD];
    svec shifted[HALVES_HELD], other_shifted[HALVES_HELD]; // diagonal - E w; neither has the fold
    svec fold[HALVES_HELD];                                // its conductance
    // Positive where a state is solved for. One that is left about as slowly as E would make the block singular, and
    // takes a CG step.
    svec margin[HALVES_HELD];
    Step level, sign;
    Index neighbours; // threads that take part in an exchange of halves
} Block;

#define EACH_HALF(h) EACH_UNROLLED(h, HALVES_HELD)

INLINE Index block_items(const Stage *stage) { return colour_vectors(stage) / HALVES_HELD; }
INLINE bool is_lower_half(Index item, int h) { return (item * HALVES_HELD + h) % 2 == 0; }

INLINE Index vector_of_half(const Stage *stage, Index item, int h) {
    const Index lower = item * HALVES_HELD / 2;
    return is_lower_half(item, h) ? lower : colour_vectors(stage) - 1 - lower;
}

// x at the mirror images of half h.
INLINE svec mirrored(const Block *k, const svec *x, int h) { return s_reverse(other_half(x, h, k->neighbours)); }

// Sets up the fold, given each half's weights and whether its states can be solved for.
INLINE void couple_halves(Block *k, const svec *boltzmann, Rule rule) {
    svec margin[HALVES_HELD];
    EACH_HALF(h) margin[h] = k->margin[h];
    EACH_HALF(h) {
        k->fold[h] = s_conductance(boltzmann[h], mirrored(k, boltzmann, h), rule);
        k->other_shifted[h] = mirrored(k, k->shifted, h);
        k->margin[h] = s_min(margin[h], mirrored(k, margin, h));
    }
}

INLINE Block black_block(const Stage *stage, const Sample *s, const Colour *black, Index item, bool coupled,
                         Rule rule) {
    Block k;
    svec boltzmann[HALVES_HELD];
    k.level = (Step)s->level;
    k.sign = (Step)s->sign;
    k.neighbours = tile_edge(stage, block_items(stage), 1);
    EACH_HALF(h) {
        k.at[h] = vector_of_half(stage, item, h);
        boltzmann[h] = black->boltzmann[k.at[h]];
        k.w[h] = s_weight(boltzmann[h], rule);
        k.diagonal[h] = black->diagonal[k.at[h]];
        k.shifted[h] = k.diagonal[h] - k.level * k.w[h];
        k.margin[h] = k.diagonal[h] - (Step)s->red_black.slow_rate * k.w[h];
        k.fold[h] = k.other_shifted[h] = s_splat(0);
    }
    if (coupled) couple_halves(&k, boltzmann, rule);
    return k;
}

// Half h of the block's part of L, times x.
INLINE svec block_times(const Block *k, const svec *x, int h, bool coupled) {
    const svec own = k->diagonal[h] * x[h];
    return coupled ? own + k->fold[h] * (x[h] - k->sign * mirrored(k, x, h)) : own;
}

// The step that cancels `force`, or r / diagonal for a state that is not solved for.
INLINE svec block_solve(const Block *k, const svec *force, svec r, int h, bool coupled) {
    svec load = force[h], stiffness = k->shifted[h];
    if (coupled) {
        const svec share = k->fold[h] / (k->other_shifted[h] + k->fold[h]);
        load += k->sign * share * mirrored(k, force, h);
        stiffness += share * k->other_shifted[h];
    }
    const ivec solved = k->margin[h] > (Step)0;
    return s_select(solved, load, r) / s_select(solved, stiffness, k->diagonal[h] + k->fold[h]);
}
