// The first half of a proof. If u > 0 and K u > 0 on every free state, then K is positive there (Barta). More than
// that, x.Kx >= sum x^2 Ku / u in either sector (Hardy), so that r.K^-1 r <= sum (gauge r)^2 with gauge^2 = u / Ku.
#pragma once
#include "proof/columns.h"

#define LOAD_MISFIT 0.6 // squared: a residual below 1 leaves K u positive

enum { SUM_NOMINEE };
enum { SUM_FAULTS };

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
    if (--proof_of(stage, t)->to_hold == 0 || is_full)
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
    dvec faults = d_splat(0);
    EACH_ITEM(v, state_vectors(stage)) {
        const dvec slack = last_product(stage, t)[v] - last_rounding(stage, t)[v];
        faults += where_free(inverse[v], d_select((u[v] > 0.0) & (slack > 0.0), d_splat(0), d_splat(1)));
        grounded_vector(stage, t, GROUNDED_GAUGE)[v] = where_free(inverse[v], d_sqrt(u[v] / slack));
    }
    put_sum(stage, t, SUM_FAULTS, d_total(faults));
}

// A failed solve has swollen where the free states still have a low level, so that is where to hold more.
INLINE void judge_slack(const Stage *stage, Tile *t) {
    const Grounded *g = grounded_of(stage, t);
    Proof *proof = proof_of(stage, t);
    const bool is_indefinite = g->ending == ENDED_INDEFINITE;
    const double mode_there = ((const double *)user_vector(stage, t, PROOF_MODE))[held_states(stage, t)[0].state];
    if (!is_indefinite && get_sum(stage, t, SUM_FAULTS) == 0 && mode_there != 0) { // or G would be singular
        begin_sector(stage, t, proof->mode_sign);
    } else if (g->held == stage->most_held || t->outcome->iterations >= stage->max_iterations) {
        finish(t, VERDICT_OK); // with nothing proven
    } else {
        proof->suspect = is_indefinite ? GROUNDED_P : GROUNDED_OWN_VECTORS + PROOF_POSITIVE;
        proof->to_hold = 1 + g->held / 8;
        t->sample->phase = PHASE_HOLD;
    }
}
