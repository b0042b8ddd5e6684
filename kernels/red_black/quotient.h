// Computes the level and the residual afresh from f. The level is a ratio of sums of positive terms.
#pragma once
#include "red_black/deflation.h"
#include "spaces/outflow.h"

INLINE dvec edge_energy(dvec boltzmann, dvec f, dvec other_boltzmann, dvec other_f, Rule rule) {
    const dvec difference = f - other_f;
    return d_conductance(boltzmann, other_boltzmann, rule) * difference * difference;
}

// Every edge but a fold has one black end. A fold is met from both of its ends.
INLINE void sum_exact_quotient(const Stage *stage, Tile *t, Rule rule) {
    const Index count = colour_vectors(stage);
    const Colour red = colour_of(stage, t, RED), black = colour_of(stage, t, BLACK);
    const double sign = t->sample->sign;
    dvec energy = d_splat(0), mass = d_splat(0), moment = d_splat(0);
    EACH_ITEM(v, count) {
        const dvec own = black.boltzmann[v], value = black.f[v];
        dvec sum = edge_energy(own, value, red.boltzmann[v], red.f[v], rule);
        UNROLL
        for (int turn = 1; turn < D_LANES; turn *= 2)
            sum += edge_energy(own, value, d_turn(red.boltzmann[v], turn), d_turn(red.f[v], turn), rule);
        for (Index bit = 1; bit < count; bit *= 2)
            sum += edge_energy(own, value, entry_at(red.boltzmann, v ^ bit), entry_at(red.f, v ^ bit), rule);
        UNROLL
        for (int colour = RED; colour <= BLACK; colour++) {
            const Colour c = colour == RED ? red : black, mirror = fold_colour(stage, colour) == RED ? red : black;
            const dvec weighted = d_weight(c.boltzmann[v], rule) * c.f[v];
            moment += weighted;
            mass += weighted * c.f[v];
            if (!stage->space.folded) continue;
            sum += 0.5 * edge_energy(c.boltzmann[v], c.f[v], d_turn(mirror.boltzmann[count - 1 - v], D_LANES - 1),
                                     sign * d_turn(mirror.f[count - 1 - v], D_LANES - 1), rule);
        }
        energy += sum;
    }
    put_sum(stage, t, SUM_ENERGY, d_total(energy));
    put_sum(stage, t, SUM_FF, d_total(mass));
    put_sum(stage, t, SUM_WF, d_total(moment));
}

INLINE void exact_quotient(const Stage *stage, Tile *t) {
    if (t->sample->pairs.aim == AIM_GAP_TEST) return;
    WITH_RULE(sum_exact_quotient, stage, t);
    EACH_FOUND(mode, t->sample) {
        const dvec *q = mode_vector(stage, t, mode), *f = mode_vector(stage, t, t->sample->found);
        dvec overlap = d_splat(0);
        EACH_ITEM(v, state_vectors(stage)) overlap += weight_at(stage, t, v) * q[v] * f[v];
        put_sum(stage, t, SUM_OVERLAPS + OVERLAPS * mode + OVERLAP_F, d_total(overlap));
    }
}

// Of f less its parts along the constant and the found modes. Returns the level.
INLINE double exact_level(const Stage *stage, const Tile *t, double *mass) {
    const Sample *s = t->sample;
    double energy = get_sum(stage, t, SUM_ENERGY);
    *mass = get_sum(stage, t, SUM_FF);
    if (s->sign > 0) {
        const double moment = get_sum(stage, t, SUM_WF);
        *mass -= moment * (moment / s->total_weight);
    }
    EACH_FOUND(mode, s) {
        const Mode *found = &found_modes(stage, t)[mode];
        const double share = share_of_mode(stage, t, mode, OVERLAP_F);
        *mass -= found->mass * share * share;
        energy -= found->level * found->mass * share * share;
    }
    return energy / *mass;
}

// The recurrence for r has then lost only the rounding of the steps that are still to come, which are small.
INLINE void form_exact_residual(const Stage *stage, Tile *t, Rule rule) {
    const Neighbourhood n = neighbourhood_of(stage, t);
    const dvec *f = present_mode(stage, t);
    const double level = t->sample->level;
    EACH_OF_FEW(colour, 2) {
        svec *r = colour_of(stage, t, colour).r;
        EACH_ITEM(v, colour_vectors(stage)) {
            const Index at = colour * n.half + v;
            r[v] = cube_outflow(&n, f, at, rule).net - level * (d_weight(n.around.boltzmann[at], rule) * f[at]);
        }
    }
}

INLINE void renew_residual(const Stage *stage, Tile *t) { WITH_RULE(form_exact_residual, stage, t); }
