// Shows that K = L - pole w is positive on the free states.
// The first half of a proof. If u > 0 and K u > 0 on every free state, then K is positive there (Barta). More than
// that, x.Kx >= sum x^2 Ku / u in either sector (Hardy), so that r.K^-1 r <= sum (gauge r)^2 with gauge^2 = u / Ku.
#pragma once
#include "proof/columns.h"

#define HEADROOM 1.02   // the free states' levels must lie this far above E1, or the columns would swell
#define LOAD_MISFIT 0.6 // squared: a residual below 1 leaves K u positive

enum { MOST_HELD_FOR_GRAIN = 16 }; // if these do not help, the barrier is too high

enum { SUM_NOMINEE };
enum { SUM_FAULTS, SUM_GRAIN };

INLINE void sum_roots(const Stage *stage, Tile *t) { proof_of(stage, t)->root_sum = get_sum(stage, t, GROUNDED_ROOTS); }

// The free state with the most of the suspect's mass. Its index rides in the low bits.
INLINE void nominate_state(const Stage *stage, Tile *t) {
    const dvec *x = grounded_vector(stage, t, proof_of(stage, t)->suspect);
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE);
    dvec best = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec mass = d_min(d_max(weight_at(stage, t, v) * x[v] * x[v], d_splat(1e-300)), d_splat(1e300));
        const lvec named = (d_bits(mass) & ~(int64_t)UINT32_MAX) | (l_lane() + (int64_t)v * D_LANES);
        best = d_max(best, where_free(inverse[v], d_from_bits(named)));
    }
    put_greatest(stage, t, SUM_NOMINEE, d_greatest(best));
}

INLINE void hold_nominee(const Stage *stage, Tile *t) {
    const uint32_t state = (uint32_t)d_bits(d_splat(get_greatest(stage, t, SUM_NOMINEE)))[0];
    hold_state(stage, t, state);
    const bool is_full = grounded_of(stage, t)->held == stage->most_held;
    if (--proof_of(stage, t)->to_hold > 0 && !is_full) return;
    grounded_of(stage, t)->pole = HEADROOM * t->levels[0];
    begin_grounded(stage, t, PROOF_POSITIVE, PROOF_LOAD, LOAD_MISFIT, true);
}

// Any positive load would do. With the root of the diagonal in it, the light states converge along with the heavy ones,
// and their gauge is small.
INLINE void load_positive(const Stage *stage, Tile *t) {
    const double root_of_total = sqrt((double)t->sample->total_weight);
    const double per_weight = 1 / root_of_total, per_root = root_of_total / proof_of(stage, t)->root_sum;
    const dvec *inverse = grounded_vector(stage, t, GROUNDED_INVERSE);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec load = per_weight * weight_at(stage, t, v) + d_splat(per_root) / d_sqrt(inverse[v]);
        user_vector(stage, t, PROOF_LOAD)[v] = where_free(inverse[v], load);
        user_vector(stage, t, PROOF_POSITIVE)[v] = d_splat(0);
        grounded_vector(stage, t, GROUNDED_GAUGE)[v] = where_free(inverse[v], d_splat(1) / load);
    }
}

INLINE void find_slack(const Stage *stage, Tile *t) {
    if (grounded_of(stage, t)->ending == ENDED_INDEFINITE) return;
    const dvec *u = user_vector(stage, t, PROOF_POSITIVE), *inverse = grounded_vector(stage, t, GROUNDED_INVERSE);
    const double headroom = grounded_of(stage, t)->pole - t->levels[0];
    dvec faults = d_splat(0), grain = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec slack = last_product(stage, t)[v] - last_rounding(stage, t)[v];
        const dvec slack_at_level = slack + headroom * (weight_at(stage, t, v) * u[v]);
        faults += where_free(inverse[v], d_select((u[v] > 0.0) & (slack > 0.0), d_splat(0), d_splat(1)));
        const dvec gauge = where_free(inverse[v], d_sqrt(u[v] / slack_at_level));
        const dvec last_bit =
            where_free(inverse[v], 0x1p-52 * user_vector(stage, t, PROOF_MODE)[v] * (gauge / inverse[v]));
        grain += last_bit * last_bit;
        grounded_vector(stage, t, GROUNDED_GAUGE)[v] = gauge;
    }
    put_sum(stage, t, SUM_FAULTS, d_total(faults));
    put_sum(stage, t, SUM_GRAIN, d_total(grain));
}

// The gauge is large in a deep valley that is free, so that the mode's last bits there could spoil its misfit.
INLINE bool is_too_grainy(const Stage *stage, const Tile *t) {
    const Grounded *g = grounded_of(stage, t);
    const double allowed = proof_margin(stage) * misfit_scale(stage, t, PROOF_MODE, 0);
    return 10 * get_sum(stage, t, SUM_GRAIN) > allowed && g->held < stage->most_held && g->held < MOST_HELD_FOR_GRAIN;
}

// A failed solve has swollen where the free states still have a low level, so that is where to hold more.
INLINE void judge_slack(const Stage *stage, Tile *t) {
    const Grounded *g = grounded_of(stage, t);
    Proof *proof = proof_of(stage, t);
    const bool is_indefinite = g->ending == ENDED_INDEFINITE;
    const bool is_found = !is_indefinite && get_sum(stage, t, SUM_FAULTS) == 0;
    const bool mode_is_a_column = misfit_scale(stage, t, PROOF_MODE, 0) > 0; // or G would be singular
    if (is_found && mode_is_a_column && !is_too_grainy(stage, t)) {
        grounded_of(stage, t)->pole = t->levels[0] * (1 - proof_margin(stage));
        begin_sector(stage, t, proof->mode_sign);
    } else if (g->held == stage->most_held || t->outcome->iterations >= stage->max_iterations) {
        give_up_proof(t);
    } else {
        proof->suspect = is_indefinite ? GROUNDED_P : GROUNDED_OWN_VECTORS + PROOF_POSITIVE;
        proof->to_hold = 1 + g->held / 8;
        t->sample->phase = PHASE_HOLD;
    }
}
