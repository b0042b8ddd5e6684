// The level itself, in doubles: sums of positive terms that owe nothing to the recurrences. What floats got wrong in f
// enters them squared.
#pragma once
#include "red_black/stencil.h"

// The states of one colour, as doubles.
typedef struct {
    const dvec *boltzmann, *f;
} ExactColour;

INLINE ExactColour exact_colour(const Stage *stage, const Tile *t, int colour) {
    const ExactColour c = {ARRAY(dvec, boltzmann) + colour * (cube_pairs(&stage->space) / D_LANES),
                           EITHER_ARRAY(dvec, red_black.exact_f, colour)};
    return c;
}

INLINE dvec edge_energy(dvec boltzmann, dvec f, dvec other_boltzmann, dvec other_f, Rule rule) {
    const dvec difference = f - other_f;
    return d_conductance(boltzmann, other_boltzmann, rule) * difference * difference;
}

// Every edge but a fold has one black end. A fold is met from both of its ends.
INLINE void sum_exact_quotient(const Stage *stage, Tile *t, Rule rule) {
    const Index count = cube_pairs(&stage->space) / D_LANES;
    const ExactColour red = exact_colour(stage, t, RED), black = exact_colour(stage, t, BLACK);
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
            const ExactColour c = colour == RED ? red : black, mirror = fold_colour(stage, colour) == RED ? red : black;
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
    UNROLL
    for (int colour = RED; colour <= BLACK; colour++)
        wide_to_doubles(t, colour_of(stage, t, colour).f, colour_vectors(stage),
                        EITHER_ARRAY(dvec, red_black.exact_f, colour));
    WITH_RULE(sum_exact_quotient, stage, t);
}
