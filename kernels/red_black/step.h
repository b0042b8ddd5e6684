// One iteration of the red-black scheme, over the states. Red states take a CG step. Black ones touch only
// red ones, so they are solved for exactly: CG on the Schur complement, for one product with L a step.
//
// The operator only sees the step p, in floats, and r = (L - E w) f follows by recurrence. f is only added to.
#pragma once
#include "base/noise.h"
#include "red_black/block.h"

typedef struct {
    StepSum slot[SUMS_OF_A_COLOUR];
} ColourSums;

INLINE ColourSums no_sums(void) {
    const ColourSums sums = {{no_step_sum(), no_step_sum(), no_step_sum(), no_step_sum()}};
    return sums;
}

INLINE void put_colour_sums(const Stage *stage, Tile *t, int colour, const ColourSums *sums) {
    Step share[SUMS_OF_A_COLOUR];
    EACH_UNROLLED(i, SUMS_OF_A_COLOUR) share[i] = step_sum_total(sums->slot[i]);
    put_step_sums(stage, t, colour * SUMS_OF_A_COLOUR, share, SUMS_OF_A_COLOUR);
}

// What the line search needs to know of p, but for its energy.
INLINE void add_step_sums(ColourSums *sums, svec r, svec f, svec w, svec p) {
    const svec weighted = w * p;
    sums->slot[SUM_RP] += r * p;
    sums->slot[SUM_FP] += weighted * f;
    sums->slot[SUM_PP] += weighted * p;
    sums->slot[SUM_WP] += weighted;
}

// f starts at zero, and the first step is the coarse mode plus this noise, which reaches modes within basins.
INLINE void first_step(const Stage *stage, Tile *t) {
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const Step noise = (Step)t->sample->noise;
    const int draw = t->sample->sign - t->sample->red_black.confirming;
    EACH_ITEM(v, colour_vectors(stage)) {
        red.p[v] = noise * s_noise(v, draw) / s_sqrt(red.diagonal[v] + s_weight(red.boltzmann[v], stage->space.rule));
        black.p[v] = red.r[v] = black.r[v] = s_splat(0);
        wide_clear(red.f, v);
        wide_clear(black.f, v);
    }
}

// p = z + beta p on red states, with z from the diagonal and the basins; a first guess on black ones.
INLINE void direction(const Stage *stage, Tile *t) {
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const Step beta = (Step)t->sample->red_black.beta, *table = ARRAY(Step, small.table);
    const uint16_t *label = ARRAY(uint16_t, label);
    const int nodes = t->sample->nodes;
    const Rule rule = stage->space.rule;
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage)) {
        const svec coarse = s_lookup(table, nodes, label + v * S_LANES), r = red.r[v];
        const svec p = (coarse + beta * red.p[v]) + r / red.diagonal[v], guess = coarse + beta * black.p[v];
        add_step_sums(&sums, r, wide_rounded(red.f, v), s_weight(red.boltzmann[v], rule), p);
        red.p[v] = p;
        black.p[v] = guess;
    }
    put_colour_sums(stage, t, RED, &sums);
}

// The black half of the product. Completes the sums for p as it will be once its black part is solved for.
INLINE void black_half(const Stage *stage, Tile *t, bool coupled, Rule rule) {
    const Stencil s = stencil_of(stage, t, BLACK, true);
    const Sample sample = *t->sample;
    const Step level = (Step)sample.level;
    svec *pull = ARRAY(svec, red_black.pull);
    StepSum energy = no_step_sum();
    ColourSums sums = no_sums();
    EACH_ITEM(item, block_items(stage)) {
        Edges edges[HALVES_HELD];
        svec r[HALVES_HELD], force[HALVES_HELD], correction[HALVES_HELD];
        EACH_HALF(h) edges[h] = apply_stencil(&s, vector_of_half(stage, item, h), rule);
        const Block k = black_block(stage, &sample, &s.own, item, coupled, rule);
        EACH_HALF(h) r[h] = s.own.r[k.at[h]];
        EACH_HALF(h) force[h] = edges[h].pull + level * k.w[h] * edges[h].p;
        EACH_HALF(h) correction[h] = block_solve(&k, force, r[h], h, coupled);
        EACH_HALF(h) {
            const svec stiff = block_times(&k, correction, h, coupled) + level * k.w[h] * correction[h];
            StepSum corrected = edges[h].energy;
            corrected += correction[h] * (stiff - (Step)2 * edges[h].pull);
            energy += corrected;
            add_step_sums(&sums, r[h], wide_rounded(s.own.f, k.at[h]), k.w[h], edges[h].p + correction[h]);
            pull[k.at[h]] = edges[h].pull;
        }
        if (coupled && is_lower_half(item, 0)) { // the folds between red states are the only edges with no black end
            const Index mirror = s.last - k.at[0];
            Edges reds = begin_edges(&s.other, k.at[0]);
            add_edges(&reds, s_reverse(s.other.boltzmann[mirror]), s.sign * s_reverse(s.other.p[mirror]), rule);
            energy += reds.energy;
        }
    }
    put_colour_sums(stage, t, BLACK, &sums);
    put_step_sum(stage, t, SUM_ENERGY, step_sum_total(energy));
}

INLINE void black_product(const Stage *stage, Tile *t) {
    if (fold_keeps_colour(&stage->space))
        WITH_RULE(black_half, stage, t, true);
    else
        WITH_RULE(black_half, stage, t, false);
}

// f += alpha p - offset, while the level moves by `change` to `level`.
typedef struct {
    Real alpha, offset;
    Step step, level, change, lift; // alpha again, and level * offset
} Advance;

INLINE Advance advance_of(const Sample *s) {
    const RedBlackState *cg = &s->red_black;
    const Advance a = {cg->alpha,      cg->offset,       (Step)cg->alpha,
                       (Step)s->level, (Step)cg->change, (Step)(s->level * cg->offset)};
    return a;
}

// The residual of the old f, less the offset, at the new level.
INLINE svec rebased_residual(const Advance *a, const Colour *c, Index v, svec w) {
    return c->r[v] - w * (a->change * wide_rounded(c->f, v) - a->lift);
}

// Moves f along p, stores the new residual r, and adds to what the step will be judged by.
INLINE void take_step(const Advance *a, const Colour *c, Index v, svec p, svec r, svec w, svec diagonal,
                      ColourSums *sums) {
    const svec old_r = c->r[v], f = wide_add(c->f, v, a->alpha, p, a->offset), z = r / diagonal;
    sums->slot[SUM_RZ] += r * z;
    sums->slot[SUM_OLD_RZ] += old_r * z;
    sums->slot[SUM_FR] += f * r;
    sums->slot[SUM_FF] += w * f * f;
    c->r[v] = r;
}

// The black step that cancels the black residual. What rounding leaves of that residual is kept:
// without it, high barriers go wrong.
INLINE void step_black(const Stage *stage, Tile *t, bool coupled) {
    const Colour black = colour_of(stage, t, BLACK);
    const Sample sample = *t->sample;
    const Advance a = advance_of(&sample);
    const svec *pull = ARRAY(svec, red_black.pull);
    const Step per_step = 1 / a.step;
    const Rule rule = stage->space.rule;
    ColourSums sums = no_sums();
    EACH_ITEM(item, block_items(stage)) {
        const Block k = black_block(stage, &sample, &black, item, coupled, rule);
        svec force[HALVES_HELD], correction[HALVES_HELD], p[HALVES_HELD];
        EACH_HALF(h)
            force[h] = pull[k.at[h]] + a.level * k.w[h] * black.p[k.at[h]] -
                       rebased_residual(&a, &black, k.at[h], k.w[h]) * per_step;
        EACH_HALF(h) {
            const svec guess = black.p[k.at[h]];
            p[h] = guess + block_solve(&k, force, black.r[k.at[h]], h, coupled);
            correction[h] = p[h] - guess; // as it was rounded
        }
        EACH_HALF(h) {
            const svec r = a.step * (block_times(&k, correction, h, coupled) - force[h]);
            take_step(&a, &black, k.at[h], p[h], r, k.w[h], k.diagonal[h], &sums);
            black.p[k.at[h]] = p[h];
        }
    }
    put_colour_sums(stage, t, BLACK, &sums);
}

INLINE void black_step(const Stage *stage, Tile *t) {
    if (fold_keeps_colour(&stage->space))
        step_black(stage, t, true);
    else
        step_black(stage, t, false);
}

// The red half of the product, and the red step.
INLINE void step_red(const Stage *stage, Tile *t, Rule rule) {
    const Stencil s = stencil_of(stage, t, RED, false);
    const Advance a = advance_of(t->sample);
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage)) {
        const Edges e = apply_stencil(&s, v, rule);
        const svec w = s_weight(e.boltzmann, rule);
        const svec r = rebased_residual(&a, &s.own, v, w) - a.step * (e.pull + a.level * w * e.p);
        take_step(&a, &s.own, v, e.p, r, w, s.own.diagonal[v], &sums);
    }
    put_colour_sums(stage, t, RED, &sums);
}

INLINE void red_step(const Stage *stage, Tile *t) { WITH_RULE(step_red, stage, t); }
