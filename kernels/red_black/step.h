// One iteration of the red-black scheme, over the states. Red states take a CG step. Black ones touch only
// red ones, so they are solved for exactly: CG on the Schur complement, for one product with L a step.
//
// The operator only sees the step p, in floats, and r = (L - E w) f follows by recurrence.
// f is a double that is only added to.
#pragma once
#include "red_black/stencil.h"

typedef struct {
    fvec slot[SUMS_OF_A_COLOUR];
} ColourSums;

INLINE ColourSums no_sums(void) {
    const ColourSums sums = {{f_splat(0), f_splat(0), f_splat(0), f_splat(0)}};
    return sums;
}

INLINE void put_colour_sums(const Stage *stage, Tile *t, int colour, const ColourSums *sums) {
    UNROLL
    for (int i = 0; i < SUMS_OF_A_COLOUR; i++) put_float_sum(stage, t, colour * SUMS_OF_A_COLOUR + i, sums->slot[i]);
}

INLINE void add_step_sums(ColourSums *sums, const Colour *c, size_t v, fvec w, fvec p) {
    const fvec weighted = w * p;
    sums->slot[SUM_RP] += c->r[v] * p;
    sums->slot[SUM_FP] += weighted * f_narrow(c->f + 2 * v);
    sums->slot[SUM_PP] += weighted * p;
    sums->slot[SUM_WP] += weighted;
}

// p = z + beta p on red states, with z from the diagonal and the basins; a first guess on black ones.
INLINE void direction(const Stage *stage, Tile *t) {
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const float beta = (float)t->sample->red_black.beta, *table = ARRAY(float, red_black.table);
    const uint16_t *label = ARRAY(uint16_t, label);
    const int nodes = t->sample->nodes;
    const Rule rule = stage->space.rule;
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage)) {
        const fvec coarse = f_lookup(table, nodes, i_labels(label + v * F_LANES));
        const fvec p = coarse + (red.r[v] / red.diagonal[v] + beta * red.p[v]);
        red.p[v] = p;
        black.p[v] = coarse + beta * black.p[v];
        add_step_sums(&sums, &red, v, f_weight(red.boltzmann[v], rule), p);
    }
    put_colour_sums(stage, t, RED, &sums);
}

// The black part of L - E w is diagonal or, where the fold keeps the colour, 2 by 2. So black passes
// take a vector together with its mirror image. A state that is left about as slowly as E would make
// it singular: such a state takes a CG step, as red ones do.
typedef struct {
    size_t at[2];
    fvec w[2], diagonal[2], shifted[2], fold[2];
    ivec solved[2];
    float sign;
} Block;

INLINE Block black_block(const Stage *stage, const Sample *s, const Colour *black, size_t v, bool coupled, Rule rule) {
    Block k;
    k.at[0] = v;
    k.at[1] = colour_vectors(stage) - 1 - v;
    k.sign = (float)s->sign;
    UNROLL
    for (int h = 0; h < 2; h++) {
        k.w[h] = f_weight(black->boltzmann[k.at[h]], rule);
        k.diagonal[h] = black->diagonal[k.at[h]];
        k.shifted[h] = k.diagonal[h] - (float)s->level * k.w[h];
        k.solved[h] = k.diagonal[h] > (float)s->red_black.slow_rate * k.w[h];
        k.fold[h] = f_splat(0);
    }
    if (!coupled) return k;
    k.fold[0] = f_conductance(black->boltzmann[k.at[0]], f_reverse(black->boltzmann[k.at[1]]), rule);
    k.fold[1] = f_reverse(k.fold[0]);
    k.solved[0] = k.solved[0] & i_turn(k.solved[1], F_LANES - 1);
    k.solved[1] = i_turn(k.solved[0], F_LANES - 1);
    UNROLL
    for (int h = 0; h < 2; h++) k.diagonal[h] += k.fold[h];
    return k;
}

INLINE fvec block_times(const Block *k, const fvec x[2], int h, bool coupled) {
    const fvec own = k->shifted[h] * x[h];
    return coupled ? own + k->fold[h] * (x[h] - k->sign * f_reverse(x[!h])) : own;
}

// The move that cancels `force`, or r / diagonal for a state that is not solved for.
INLINE fvec block_move(const Block *k, const fvec force[2], fvec r, int h, bool coupled) {
    fvec load = force[h], stiffness = k->shifted[h];
    if (coupled) {
        const fvec other = f_reverse(k->shifted[!h]), share = k->fold[h] / (other + k->fold[h]);
        load += k->sign * share * f_reverse(force[!h]);
        stiffness += share * other;
    }
    return f_select(k->solved[h], load, r) / f_select(k->solved[h], stiffness, k->diagonal[h]);
}

// The black half of the product. Completes the sums for p as it will be once its black part has moved.
INLINE void black_half(const Stage *stage, Tile *t, bool coupled, Rule rule) {
    const Stencil s = stencil_of(stage, t, BLACK);
    const Sample sample = *t->sample;
    const float level = (float)sample.level;
    fvec *pull = ARRAY(fvec, red_black.pull), energy = f_splat(0);
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage) / 2) {
        const Edges edges[2] = {apply_stencil(&s, v, rule), apply_stencil(&s, s.last - v, rule)};
        const Block k = black_block(stage, &sample, &s.own, v, coupled, rule);
        fvec force[2], move[2];
        UNROLL
        for (int h = 0; h < 2; h++) force[h] = edges[h].pull + level * k.w[h] * edges[h].p;
        UNROLL
        for (int h = 0; h < 2; h++) move[h] = block_move(&k, force, s.own.r[k.at[h]], h, coupled);
        UNROLL
        for (int h = 0; h < 2; h++) {
            const fvec stiff = block_times(&k, move, h, coupled) + level * k.w[h] * move[h];
            energy += edges[h].energy + move[h] * (stiff - 2.0F * edges[h].pull);
            pull[k.at[h]] = edges[h].pull;
            add_step_sums(&sums, &s.own, k.at[h], k.w[h], edges[h].p + move[h]);
        }
        if (coupled) { // the only edges with no black end
            Edges reds = begin_edges(&s.other, v);
            add_edges(&reds, f_reverse(s.other.boltzmann[k.at[1]]), s.sign * f_reverse(s.other.p[k.at[1]]), rule);
            energy += reds.energy;
        }
    }
    put_colour_sums(stage, t, BLACK, &sums);
    put_float_sum(stage, t, SUM_ENERGY, energy);
}

INLINE void black_half_by_rule(const Stage *stage, Tile *t, Rule rule) {
    if (fold_keeps_colour(&stage->space))
        black_half(stage, t, true, rule);
    else
        black_half(stage, t, false, rule);
}

INLINE void black_product(const Stage *stage, Tile *t) { WITH_RULE(black_half_by_rule, stage, t); }

// f += alpha p - offset, while the level moves by `change` to `level`.
typedef struct {
    double alpha, offset;
    float step, level, change, lift;
} Advance;

INLINE Advance advance_of(const Sample *s) {
    const RedBlackState *q = &s->red_black;
    const Advance a = {q->alpha,        q->offset,        (float)q->alpha,
                       (float)s->level, (float)q->change, (float)(s->level * q->offset)};
    return a;
}

// The residual of the old f, less the offset, at the new level.
INLINE fvec rebased_residual(const Advance *a, const Colour *c, size_t v, fvec w) {
    return c->r[v] - w * (a->change * f_narrow(c->f + 2 * v) - a->lift);
}

INLINE void take_step(const Advance *a, const Colour *c, size_t v, fvec p, fvec r, fvec w, fvec diagonal,
                      ColourSums *sums) {
    const dvec moved[2] = {c->f[2 * v] + (a->alpha * d_widen(p, 0) - a->offset),
                           c->f[2 * v + 1] + (a->alpha * d_widen(p, 1) - a->offset)};
    const fvec f = f_narrow(moved), z = r / diagonal;
    sums->slot[SUM_RZ] += r * z;
    sums->slot[SUM_OLD_RZ] += c->r[v] * z;
    sums->slot[SUM_FR] += f * r;
    sums->slot[SUM_FF] += w * f * f;
    c->f[2 * v] = moved[0];
    c->f[2 * v + 1] = moved[1];
    c->r[v] = r;
}

// The black step that cancels the black residual. What rounding leaves of that residual is kept:
// without it, high barriers go wrong.
INLINE void step_black(const Stage *stage, Tile *t, bool coupled) {
    const Colour black = colour_of(stage, t, BLACK);
    const Sample sample = *t->sample;
    const Advance a = advance_of(&sample);
    const fvec *pull = ARRAY(fvec, red_black.pull);
    const float per_step = 1 / a.step;
    const Rule rule = stage->space.rule;
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage) / 2) {
        const Block k = black_block(stage, &sample, &black, v, coupled, rule);
        fvec force[2], move[2], p[2];
        UNROLL
        for (int h = 0; h < 2; h++)
            force[h] = pull[k.at[h]] + a.level * k.w[h] * black.p[k.at[h]] -
                       rebased_residual(&a, &black, k.at[h], k.w[h]) * per_step;
        UNROLL
        for (int h = 0; h < 2; h++) {
            const fvec guess = black.p[k.at[h]];
            black.p[k.at[h]] = p[h] = guess + block_move(&k, force, black.r[k.at[h]], h, coupled);
            move[h] = p[h] - guess; // as it was rounded
        }
        UNROLL
        for (int h = 0; h < 2; h++)
            take_step(&a, &black, k.at[h], p[h], a.step * (block_times(&k, move, h, coupled) - force[h]), k.w[h],
                      k.diagonal[h], &sums);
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
    const Stencil s = stencil_of(stage, t, RED);
    const Advance a = advance_of(t->sample);
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage)) {
        const Edges e = apply_stencil(&s, v, rule);
        const fvec w = f_weight(e.boltzmann, rule);
        const fvec r = rebased_residual(&a, &s.own, v, w) - a.step * (e.pull + a.level * w * e.p);
        take_step(&a, &s.own, v, e.p, r, w, s.own.diagonal[v], &sums);
    }
    put_colour_sums(stage, t, RED, &sums);
}

INLINE void red_step(const Stage *stage, Tile *t) { WITH_RULE(step_red, stage, t); }

// The residual's sums over `count` basins from `first` on, in registers.
INLINE void sum_basins(const Stage *stage, Tile *t, int first, int count) {
    const fvec *red = colour_of(stage, t, RED).r, *black = colour_of(stage, t, BLACK).r;
    const uint16_t *label = ARRAY(uint16_t, label);
    const int mirrored = stage->space.folded, basins = t->sample->nodes >> mirrored;
    const float sign = (float)t->sample->sign;
    fvec sum[F_LANES];
    UNROLL
    for (int i = 0; i < count; i++) sum[i] = f_splat(0);
    EACH_ITEM(v, colour_vectors(stage)) {
        const ivec own = i_labels(label + v * F_LANES), basin = (own >> mirrored) - first;
        const fvec r = red[v] + black[v], signed_r = f_select((own & mirrored) != 0, sign * r, r);
        UNROLL
        for (int i = 0; i < count; i++) sum[i] = f_add_where(sum[i], basin, i, signed_r);
    }
    UNROLL
    for (int i = 0; i < count; i++)
        if (first + i < basins) add_to_bin(t, (first + i) << mirrored, 0, f_total(sum[i]));
}

// Sums the residual by label. For a few basins, masked sums beat scattered ones.
INLINE void restrict_pairs(const Stage *stage, Tile *t) {
    const int basins = t->sample->nodes >> stage->space.folded;
    if (basins > 3 * F_LANES) {
        const fvec *red = colour_of(stage, t, RED).r, *black = colour_of(stage, t, BLACK).r;
        const uint16_t *label = ARRAY(uint16_t, label);
        EACH_ITEM(v, colour_vectors(stage)) {
            const fvec r = red[v] + black[v];
            EACH_LANE(l, F_LANES) add_to_bin(t, label[v * F_LANES + l], l, r[l]);
        }
        return;
    }
    for (int first = 0; first < basins; first += F_LANES) {
        if (basins - first > F_LANES / 2)
            sum_basins(stage, t, first, F_LANES);
        else if (basins - first > F_LANES / 4)
            sum_basins(stage, t, first, F_LANES / 2);
        else
            sum_basins(stage, t, first, F_LANES / 4);
    }
}
