// One iteration of the red-black scheme, over the states. Red states take a CG step. Black ones touch only
// red ones, so they are solved for exactly: CG on the Schur complement, for one product with L a step.
//
// The operator only sees the step p, and r = (L - E w) f follows by recurrence. f is only added to.
#pragma once
#include "base/noise.h"
#include "pairs/stopping.h"
#include "red_black/block.h"

#define BLACK_SHARE ((Step)0.75) // of its residual in a black state's step. Alpha is about -1.3, so this cancels it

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
INLINE void add_step_sums(ColourSums *sums, const Colour *c, Index v, svec r, svec w, svec p, bool with_overlap) {
    const svec weighted = w * p;
    sums->slot[SUM_RP] += r * p;
    if (with_overlap) sums->slot[SUM_FP] += weighted * c->f[v];
    sums->slot[SUM_PP] += weighted * p;
    sums->slot[SUM_WP] += weighted;
}

// f starts at zero, and the first step is the coarse mode plus this noise, which reaches modes within basins.
// Black states that are too slow to be solved for get it too: where several are alike, a mode may live on them alone.
INLINE void first_step(const Stage *stage, Tile *t) {
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const Sample *s = t->sample;
    const Step noise = (Step)s->noise;
    // A vector must shed its noise on every state, however light. With a barrier, no slow mode lives there.
    const bool is_capped = stage->vectors && s->red_black.slow_rate < stage->inner_rate;
    const Step least_scale = is_capped ? noise * noise * (Step)s->total_weight : 0;
    const int draw = draw_of_start(s);
    EACH_ITEM(v, colour_vectors(stage)) {
        const svec red_scale = red.diagonal[v] + s_weight(red.boltzmann[v], stage->space.rule) + least_scale;
        red.p[v] = noise * s_noise(v, draw) / s_sqrt(red_scale);
        const svec weight = s_weight(black.boltzmann[v], stage->space.rule);
        const ivec is_slow = black.diagonal[v] < (Step)s->red_black.slow_rate * weight;
        const svec own_noise = noise * s_noise(v + colour_vectors(stage), draw);
        black.p[v] = s_select(is_slow, own_noise / s_sqrt(black.diagonal[v] + weight + least_scale), s_splat(0));
        red.r[v] = black.r[v] = red.f[v] = black.f[v] = s_splat(0);
    }
}

// p = z + beta p on red states, and a first guess on black ones. The large terms are added first, and alike for both
// colours: at a high barrier, states that are tightly bound must come out exactly equal.
INLINE void next_direction(const Stage *stage, Tile *t, bool magnetised) {
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const Step beta = (Step)t->sample->pairs.beta, *table = ARRAY(Step, small.table);
    const svec *spin_table = ARRAY(svec, small.spin_table);
    const uint16_t *label = ARRAY(uint16_t, label);
    const int nodes = t->sample->nodes, groups = spin_groups(stage);
    const bool with_overlap = needs_overlap(t->sample);
    const Rule rule = stage->space.rule;
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage)) {
        const svec of_basin = s_lookup(table, nodes, labels_of(label, v)), r = red.r[v];
        svec p = of_basin + beta * red.p[v], guess = of_basin + beta * black.p[v];
        if (magnetised) {
            svec of_spins[2];
            look_up_spins(spin_table, groups, v, of_spins);
            p += of_spins[RED];
            guess += of_spins[BLACK];
        }
        p += r / red.diagonal[v];
        add_step_sums(&sums, &red, v, r, s_weight(red.boltzmann[v], rule), p, with_overlap);
        red.p[v] = p;
        black.p[v] = guess;
    }
    put_colour_sums(stage, t, RED, &sums);
}

INLINE void direction(const Stage *stage, Tile *t) {
    if (is_magnetised(stage, t->sample) && t->sample->steps > 0)
        next_direction(stage, t, true);
    else
        next_direction(stage, t, false);
}

typedef struct {
    StepSum energy;
    ColourSums colour;
    bool with_overlap;
} ProductSums;

// Corrects p on a block, so that (L - E w) p is about the black residual there. `outflow` has L p without the folds
// within the block.
INLINE void solve_block(const Block *k, const Colour *black, svec *outflow, svec *stored_outflow, bool coupled,
                        ProductSums *sums) {
    svec guess[HALVES_HELD], r[HALVES_HELD], force[HALVES_HELD], p[HALVES_HELD], correction[HALVES_HELD];
    EACH_HALF(h) guess[h] = black->p[k->at[h]], r[h] = black->r[k->at[h]];
    EACH_HALF(h) {
        if (coupled) {
            const svec difference = guess[h] - k->sign * mirrored(k, guess, h), flux = k->fold[h] * difference;
            outflow[h] += flux;
            sums->energy += (Step)0.5 * flux * difference; // both halves count it
        }
        force[h] = k->level * k->w[h] * guess[h] - outflow[h] + BLACK_SHARE * r[h];
    }
    EACH_HALF(h) p[h] = guess[h] + block_solve(k, force, r[h], h, coupled);
    EACH_HALF(h) correction[h] = p[h] - guess[h]; // as it was rounded: without that, high barriers go wrong
    EACH_HALF(h) {
        const svec corrected = outflow[h] + block_times(k, correction, h, coupled);
        sums->energy += correction[h] * (outflow[h] + corrected);
        add_step_sums(&sums->colour, black, k->at[h], r[h], k->w[h], p[h], sums->with_overlap);
        black->p[k->at[h]] = p[h];
        stored_outflow[k->at[h]] = corrected;
    }
}

// The black half of the product, which completes p and the sums for the line search.
INLINE void black_half(const Stage *stage, Tile *t, bool coupled, Rule rule) {
    Stencil s = stencil_of(stage, t, BLACK, true);
    s.has_fold = s.has_fold && !coupled;
    const Sample sample = *t->sample;
    svec *stored_outflow = ARRAY(svec, red_black.outflow);
    ProductSums sums = {no_step_sum(), no_sums(), needs_overlap(&sample)};
    EACH_ITEM(run, block_items(stage) / RUN) {
        svec outflow[HALVES_HELD][RUN];
        EACH_IN_TURN(h, HALVES_HELD)
        sums.energy += apply_stencil(&s, vector_of_half(stage, run * RUN, h) & -(Index)RUN, outflow[h], rule);
        EACH_IN_TURN(i, RUN) {
            const Block k = black_block(stage, &sample, &s.own, run * RUN + i, coupled, rule);
            svec of_block[HALVES_HELD];
            EACH_HALF(h) of_block[h] = outflow[h][h ? RUN - 1 - i : i];
            solve_block(&k, &s.own, of_block, stored_outflow, coupled, &sums);
        }
        if (coupled &&
            is_lower_half(run * RUN, 0)) { // the folds between red states are the only edges with no black end
            const Index v = vector_of_half(stage, run * RUN, 0);
            Edges reds = begin_edges(&s.other, v);
            add_folds(&reds, &s, &s.other, v, rule);
            sums.energy += edges_energy(&reds);
        }
    }
    put_colour_sums(stage, t, BLACK, &sums.colour);
    put_step_sum(stage, t, SUM_ENERGY, step_sum_total(sums.energy));
}

INLINE void black_product(const Stage *stage, Tile *t) {
    if (fold_keeps_colour(&stage->space))
        WITH_RULE(black_half, stage, t, true);
    else
        WITH_RULE(black_half, stage, t, false);
}

// f += alpha p - offset, while the level moves by `change` to `level`.
typedef struct {
    double alpha, offset, level, change;
} Advance;

INLINE Advance advance_of(const Sample *s) {
    const Advance a = {s->pairs.alpha, s->red_black.offset, s->level, s->pairs.change};
    return a;
}

// Moves f along p, whose outflow is L p. Stores the new residual, and adds to what the step will be judged by.
INLINE void take_step(const Advance *a, const Colour *c, Index v, svec p, svec outflow, svec w, ColourSums *sums) {
    const svec old_r = c->r[v], at_new_level = old_r - w * (a->change * c->f[v] - a->level * a->offset);
    const svec r = at_new_level + a->alpha * (outflow - a->level * w * p);
    const svec z = r * ((Step)1 / c->diagonal[v]); // the division need not wait for r
    const svec f = c->f[v] + (a->alpha * p - a->offset);
    sums->slot[SUM_RZ] += r * z;
    sums->slot[SUM_OLD_RZ] += old_r * z;
    sums->slot[SUM_FR] += f * r;
    sums->slot[SUM_FF] += w * f * f;
    c->r[v] = r;
    c->f[v] = f;
}

INLINE void black_step(const Stage *stage, Tile *t) {
    const Colour black = colour_of(stage, t, BLACK);
    const Advance a = advance_of(t->sample);
    const svec *outflow = ARRAY(svec, red_black.outflow);
    ColourSums sums = no_sums();
    EACH_ITEM(v, colour_vectors(stage))
        take_step(&a, &black, v, black.p[v], outflow[v], s_weight(black.boltzmann[v], stage->space.rule), &sums);
    put_colour_sums(stage, t, BLACK, &sums);
}

// The red half of the product, and the red step.
INLINE void step_red(const Stage *stage, Tile *t, Rule rule) {
    const Stencil s = stencil_of(stage, t, RED, false);
    const Advance a = advance_of(t->sample);
    ColourSums sums = no_sums();
    EACH_ITEM(run, colour_vectors(stage) / RUN) {
        svec outflow[RUN];
        apply_stencil(&s, run * RUN, outflow, rule);
        EACH_IN_TURN(i, RUN) {
            const Index v = run * RUN + i;
            take_step(&a, &s.own, v, s.own.p[v], outflow[i], s_weight(s.own.boltzmann[v], rule), &sums);
        }
    }
    put_colour_sums(stage, t, RED, &sums);
}

// The sums by spin come while the tile is in cache.
INLINE void red_step(const Stage *stage, Tile *t) {
    WITH_RULE(step_red, stage, t);
    team_sync(t);
    sum_by_spin(stage, t, false);
}

// The largest entries of p and f, however light their states.
INLINE void measure_step(const Stage *stage, Tile *t) {
    if (t->sample->red_black.renewed_estimate == 1) return; // far from the end
    svec step = s_splat(0), value = s_splat(0);
    EACH_UNROLLED(colour, 2) {
        const Colour c = colour_of(stage, t, colour);
        EACH_ITEM(v, colour_vectors(stage)) {
            step = s_max(step, d_abs(c.p[v]));
            if (colour == RED) value = s_max(value, d_abs(c.f[v]));
        }
    }
    put_greatest(stage, t, SUM_LARGEST_STEP, d_greatest(step));
    put_greatest(stage, t, SUM_LARGEST_VALUE, d_greatest(value));
}
