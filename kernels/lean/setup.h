// The lean scheme's set-up, and the noise of its starts. While the basins are found, the iteration's arrays hold a
// weight for each state, and the links.
#pragma once
#include "base/noise.h"
#include "energies/weights.h"
#include "lean/sweeps.h"
#include "pairs/search.h"

#define MOST_HELD_EXPONENT 100.0F // to the base 2
#define SQUEEZED_SPAN 11.0F       // from e^(LEAN_TOP - LEAN_SPAN) down to about the least float
#define LIGHTEST_NOISY 1.8e-35F   // e^-80: the noise of a lighter state could overflow when it is squared
enum { LEAST_LUMPING_CAP = 30 };
// The vectors of the longest run share their random words, so that the noise does not depend on the driver.
enum { NOISE_GROUP = 4, NOISE_SHIFT = SLOTS_IN_LANES ? 0 : GPU_RUN_SHIFT };
enum { SUM_SLOWEST };

INLINE void narrow_couplings(const Stage *stage, Tile *t) {
    if (stage->energy.kind != ENERGY_COUPLINGS) return;
    copy_couplings(stage, t, couplings_of(stage, t), stage->lean.in_floats.stride);
    copy_couplings_in_doubles(stage, t, couplings_of_in_doubles(stage, t), stage->lean.in_doubles.stride);
}

// Finds the range of the energies in doubles, and leaves -U in place of the weights.
INLINE void survey_gains(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource_in_doubles r = open_rates_in_doubles(stage, t, low_patch(stage, t, D_LANES), true, is_plain);
    dvec highest = d_splat(-INFINITY), deepest = highest, density = d_splat(0);
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item_in_doubles item = item_at_in_doubles(&r, place, RED, 0);
        const Weighing_in_doubles reds = weighing_in_doubles(&r, &item), blacks = other_colour_in_doubles(reds);
        EACH_OF_ITEM(k) {
            dvec of_pair[2] = {gain_of_in_doubles(&r, &reds, k), gain_of_in_doubles(&r, &blacks, k)};
            to_common_colours_in_doubles(&r, of_pair);
            EACH_UNROLLED(colour, 2) {
                highest = d_max(highest, -of_pair[colour]);
                deepest = d_max(deepest, of_pair[colour]);
                ((hvec *)colour_weights(stage, t, colour))[reds.item.v + place_in_run(k)] = h_narrow(of_pair[colour]);
            }
            if (is_weighted(&stage->energy))
                EACH_UNROLLED(colour, 2) density += density_of_mixture(&stage->energy.mixture, -of_pair[colour]);
        }
    }
    put_greatest(stage, t, SUM_HIGHEST, d_greatest(highest));
    put_greatest(stage, t, SUM_DEEPEST, d_greatest(deepest));
    if (is_weighted(&stage->energy)) put_sum(stage, t, SUM_DENSITY, d_total(density));
}

INLINE void survey_energies(const Stage *stage, Tile *t) { WITH_ANY_RATES(survey_gains, stage, t); }

INLINE void store_tabled_weights(const Stage *stage, Tile *t, bool is_plain) {
    if (is_plain || stage->energy.kind != ENERGY_TABLE) return;
    const RateSource_in_doubles r = open_rates_in_doubles(stage, t, low_patch(stage, t, D_LANES), false, false);
    EACH_SHARE(entry, 2 * patch_items(&r.patch)) {
        const Item_in_doubles item = item_at_in_doubles(&r, entry / 2, entry % 2, 0);
        EACH_OF_ITEM(k) {
            const dvec w = weight_of_gain_in_doubles(&r, tabled_gain_in_doubles(&r, &item, k));
            EITHER_ARRAY(dvec, lean.exact_weights, item.colour)[item.v + place_in_run(k)] = w;
            EITHER_ARRAY(hvec, lean.weights, item.colour)[item.v + place_in_run(k)] = h_narrow(w);
        }
    }
}

// Weights that are too small for floats are squeezed into their last few decades, where they keep their order.
INLINE void weigh_pairs(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    const float lowest = (float)s->lowest_energy, power = (float)stage->power, per_energy = (float)stage->slope / power;
    const float edge = (float)(LEAN_TOP - LEAN_SPAN), beyond = (float)s->span - (float)LEAN_SPAN;
    const float squeeze = beyond > SQUEEZED_SPAN ? SQUEEZED_SPAN / beyond : 1;
    StepSum total = no_step_sum();
    EACH_OF_FEW(colour, 2) {
        svec *boltzmann = colour_weights(stage, t, colour);
        EACH_ITEM(v, colour_vectors(stage)) {
            const svec exponent = (boltzmann[v] + lowest) * per_energy + (float)LEAN_TOP;
            boltzmann[v] = s_exp2(power * (float)M_LOG2E * s_max(exponent, edge + squeeze * (exponent - edge)));
            total += s_weight(boltzmann[v], stage->space.rule);
        }
    }
    put_sum(stage, t, SUM_WEIGHT, step_sum_total(total));
    WITH_ANY_RATES(store_tabled_weights, stage, t);
}

// The lower level of two states that leave at the rates `out`, and for each other at the rates `bond`.
INLINE svec slower_of_two(svec out, svec bond) {
    const svec other_out = s_turn(out, 1), other_bond = s_turn(bond, 1), own = out + bond,
               other = other_out + other_bond;
    const svec determinant = out * other + other_out * bond;
    return (Step)2 * determinant / (own + other + s_sqrt((own - other) * (own - other) + (Step)4 * bond * other_bond));
}

// Whether the factors from the held spins and the lower bits are floats, for this thread's share of the slots. What is
// left may then overflow or vanish, as the rate is 1 or negligible.
INLINE bool has_float_rates(const RateSource *r, Tile *t) {
    enum { HELD = 1 + S_LANE_BITS + LEAN_RUN_BITS };
    bool fits = true;
    EACH_SHARE(slot, r->is_tabled ? 0 : r->spins) {
        float field = 0;
        EACH_UNROLLED(held, HELD) field += fabsf(*coupling(r, slot, held));
        float lower_field = 0;
        EACH_OF_FEW(bit, has_factor_tables() ? bits_in_lower(r) : 0)
            lower_field += fabsf(*coupling(r, slot, HELD + bit));
        fits = fits && r->cost * fmaxf(field, lower_field) < MOST_HELD_EXPONENT;
    }
    return fits;
}

INLINE void keep_weights(const Stage *stage, Tile *t, const RateSource *r, const Weighing *x) {
    EACH_OF_ITEM(k) EITHER_ARRAY(svec, lean.weights, x->item.colour)[x->item.v + place_in_run(k)] = weight_in(r, x, k);
}

// Finds how slowly a black state can be left, or 0 if floats cannot tell. It puts the red states' weights in r, to be
// summed by basin.
INLINE void survey_black_rates(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = open_rates(stage, t, low_patch(stage, t, S_LANES), true, is_plain);
    svec slowest = s_splat(INFINITY);
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item black = item_at(&r, place, BLACK, 2);
        Edges e = no_edges();
        add_all_rates(&e, &r, &black);
        if (r.lanes_keep_colour) {
            const Flipping bond = flipping(&r, &black, held_flip(1));
            EACH_OF_ITEM(k) e.out[k] = slower_of_two(e.out[k], rate_of(&r, &bond, k));
        }
        const Weighing blacks = weighing(&r, &black), reds = other_colour(blacks);
        if (SLOTS_IN_LANES && stage->lean.keeps_weights) {
            keep_weights(stage, t, &r, &blacks);
            keep_weights(stage, t, &r, &reds);
        }
        EACH_OF_ITEM(k) {
            slowest = s_min(slowest, e.out[k]);
            colour_residual(stage, t, RED)[black.v + place_in_run(k)] = weight_in(&r, &reds, k);
        }
    }
    put_greatest(stage, t, SUM_SLOWEST, has_float_rates(&r, t) ? s_greatest(-slowest) : 0);
}

INLINE void survey_rates(const Stage *stage, Tile *t) { WITH_RATES(survey_black_rates, stage, t); }

// No less than all the squeezed weights together.
INLINE Real squeezed_mass(const Stage *stage, const Sample *s) {
    return s->span > LEAN_SPAN ? (Real)exp(LEAN_TOP - LEAN_SPAN) * (Real)stage->space.states : 0;
}

// Whether they could add enough to a basin's flows to hide how slow it is.
INLINE bool has_too_light_basin(const Stage *stage, Tile *t, const Elimination *e) {
    const Real margin = 100, false_flow = margin * squeezed_mass(stage, t->sample) * (Real)stage->space.spins;
    Real count = 0;
    if (false_flow > 0)
        EACH_SHARE(i, e->nodes) count += !(e->inverse[i] * false_flow < 1);
    return sum_for_all(t, count) > 0;
}

// For a sample on which no better one is found. Squeezing can only add to the coarse mode's energy, and to its mass.
INLINE void keep_coarse_bound(const Stage *stage, Tile *t, const Elimination *e) {
    const Real *mode = coarse_mode(stage, t, COARSE_FIRST), level = t->sample->pairs.coarse_level[COARSE_FIRST];
    Real false_share = 0;
    EACH_SHARE(i, e->nodes) false_share += real_min(e->mass[i], squeezed_mass(stage, t->sample)) * mode[i] * mode[i];
    false_share = sum_for_all(t, false_share);
    const bool is_in_range = sizeof(Real) == sizeof(double) || level > LEAST_STEPPED_LEVEL;
    if (team_rank(t) == 0 && is_in_range && level < INFINITY && 2 * false_share < 1)
        t->levels[0] = COARSE_SLACK * level / (1 - false_share);
}

// From the red states' weights by basin. The slowest coarse mode is what a gap test beside the level will penalise.
INLINE void keep_lumping(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Elimination e = elimination_of(stage, t);
    const Real *sum = ARRAY(Real, small.sums), coarse_level = s->pairs.coarse_level[COARSE_FIRST];
    // mu is huge around a black minimum. Beyond 1 / E, the red states there would seem to have slow modes of their own.
    const Real cap = real_max(LEAST_LUMPING_CAP, 1 / coarse_level);
    EACH_SHARE(i, s->nodes) {
        const Real red_mass = sum[i] + (stage->space.folded ? sum[i ^ 1] : 0);
        node_array(stage, t, LEAN_LUMPING)[i] = (Step)real_min(e.mass[i] / red_mass, cap);
        node_array(stage, t, LEAN_IMAGE)[i] = (Step)(sqrt(halves(stage)) * coarse_mode(stage, t, COARSE_FIRST)[i]);
    }
    keep_coarse_bound(stage, t, &e);
    const bool is_too_light = has_too_light_basin(stage, t, &e);
    if (team_rank(t) > 0) return;
    s->lean.slowest = (Real)-get_greatest(stage, t, SUM_SLOWEST);
    if (is_too_light || !(s->lean.slowest > 0)) finish(t, VERDICT_RANGE);
}

// g starts as noise, which reaches the modes within basins.
INLINE void seed_red_states(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = open_rates(stage, t, low_patch(stage, t, S_LANES), false, is_plain);
    const Step noise = (Step)(t->sample->lean.scale * t->sample->noise);
    const int draw = draw_of_start(t->sample);
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item item = item_at(&r, place, RED, 1);
        Edges e = no_edges();
        uint32_t word[4];
        add_all_rates(&e, &r, &item);
        const Weighing reds = weighing(&r, &item);
        const Index in_group = item.v & (NOISE_GROUP - 1) << NOISE_SHIFT;
        random_words(word, item.v - in_group, draw);
        EACH_OF_ITEM(k) {
            const svec scale = s_max(weight_in(&r, &reds, k) * (e.out[k] + (Step)1), s_splat(LIGHTEST_NOISY));
            ARRAY(svec, lean.g)
            [item.v + place_in_run(k)] =
                noise * s_noise_from(word, ((in_group >> NOISE_SHIFT) + k) * S_LANES) / s_sqrt(scale);
            ARRAY(svec, lean.p)[item.v + place_in_run(k)] = s_splat(0);
        }
    }
}

INLINE void seed_noise(const Stage *stage, Tile *t) { WITH_RATES(seed_red_states, stage, t); }
