// One iteration of the lean scheme over the states, in three sweeps. Only red states have vectors:
//
//   f = base[label] + g   the iterate
//   p                     the step
//   y = r / (w out)       the residual r = (S - (E - sigma) mu w) f, over the diagonal
//
// S is L - sigma w with the black states solved for, and mu lumps their mass on the red ones. A black state has only t,
// its value for the vector at hand. The array r holds the residual just long enough to be summed, and is scratch
// before.
#pragma once
#include <float.h>

#include "lean/precisions.h"
#include "pairs/stopping.h"

// The slots of the partial sums that follow those of black.h, and those of the red sweep.
enum { SUM_LUMPED_MOMENT = BLACK_SUMS, SUM_LUMPED_OVERLAP, STEP_SUMS, SUM_SIDE_ENERGY = STEP_SUMS };
enum { SUM_NEW_RP = SUMS_OF_A_COLOUR, RED_SUMS };

INLINE Step *node_array(const Stage *stage, const Tile *t, int which) {
    return ARRAY(Step, small.lean_nodes) + which * stage->lean.node_stride;
}

// A sample's labels, and its arrays by node.
typedef struct {
    const uint16_t *label;
    const Step *arrays;
    Index stride;
    int nodes;
} Basins;

INLINE Basins basins_of(const Stage *stage, const Tile *t) {
    const Basins basins = {ARRAY(uint16_t, label), node_array(stage, t, 0), (Index)stage->lean.node_stride,
                           t->sample->nodes};
    return basins;
}

// The values of an array by node, on `count` vectors of a run from vector v on.
INLINE void look_up(svec *value, int count, const Basins *basins, const Step *by_node, Index v) {
    s_look_up(value, count, by_node, basins->nodes, labels_of(basins->label, v), place_in_run(1));
}

INLINE void on_states(svec *value, int count, const Basins *basins, int which, Index v) {
    look_up(value, count, basins, basins->arrays + which * basins->stride, v);
}

// The vectors that are updated at once. A CPU shares the work of their look-ups, and a GPU is short of registers.
enum { AT_ONCE = SLOTS_IN_LANES ? LEAN_RUN : 1 };
#define EACH_AT_ONCE(k) EACH_UNROLLED(k, AT_ONCE)

// What the operator is applied to: p or, in a renewal, f.
typedef struct {
    svec *value;
    int coarse;      // the array by node that has its part on the basins
    svec *side_flow; // of the red states
} Operand;

INLINE Operand operand_of(const Stage *stage, const Tile *t) {
    const Operand step = {ARRAY(svec, lean.p), LEAN_COARSE, colour_residual(stage, t, RED)};
    const Operand iterate = {colour_residual(stage, t, RED), LEAN_BASE, ARRAY(svec, lean.y)};
    return t->sample->lean.sweep == SWEEP_STEP ? step : iterate;
}

INLINE bool is_split(const Sample *s) { return s->lean.sweep >= SWEEP_SPLIT; }
INLINE bool is_audit(const Sample *s) { return s->lean.sweep == SWEEP_AUDIT; }

// ---- The first sweep ----

// p = z + beta p. The large terms are added first, and as for the nodes: tightly bound states must come out equal.
INLINE void next_lean_direction(const Stage *stage, Tile *t, bool magnetised) {
    const Step beta = (Step)t->sample->pairs.beta;
    const Basins basins = basins_of(stage, t);
    const int groups = spin_groups(stage);
    const svec *y = ARRAY(svec, lean.y), *spin_table = ARRAY(svec, small.spin_table);
    const Step *table = ARRAY(Step, small.table);
    svec *p = ARRAY(svec, lean.p);
    EACH_ITEM(number, colour_vectors(stage) / LEAN_RUN) {
        svec z[LEAN_RUN];
        look_up(z, LEAN_RUN, &basins, table, vector_of_item(number));
        EACH_OF_ITEM(k) {
            const Index v = vector_of_item(number) + place_in_run(k);
            svec fine = y[v], of_spins[2];
            if (magnetised) {
                look_up_spins(spin_table, groups, v, of_spins);
                fine += of_spins[RED];
            }
            p[v] = (z[k] + beta * p[v]) + fine;
        }
    }
}

// g += alpha p, less what the base has taken of that.
INLINE void advance_rest(svec *g, const svec *p, int count, const Basins *basins, Step alpha, Index v) {
    svec stride[LEAN_RUN];
    on_states(stride, count, basins, LEAN_STRIDE, v);
    EACH_UNROLLED(k, count) g[k] += alpha * p[k] - stride[k];
}

// It first completes a step that has had no red sweep.
INLINE void spread_iterate(const Stage *stage, Tile *t) {
    const Basins basins = basins_of(stage, t);
    const bool is_whole = !is_split(t->sample), follows_step = t->sample->pairs.skips_residual;
    const Step alpha = (Step)t->sample->pairs.alpha;
    EACH_ITEM(number, colour_vectors(stage) / LEAN_RUN) {
        const Index v = vector_of_item(number);
        svec f[LEAN_RUN], g[LEAN_RUN], p[LEAN_RUN];
        load_run(g, ARRAY(svec, lean.g), v);
        if (follows_step) {
            load_run(p, ARRAY(svec, lean.p), v);
            advance_rest(g, p, LEAN_RUN, &basins, alpha, v);
            store_run(ARRAY(svec, lean.g), v, g);
        }
        on_states(f, LEAN_RUN, &basins, LEAN_BASE, v);
        if (is_whole) EACH_OF_ITEM(k) f[k] += g[k];
        store_run(colour_residual(stage, t, RED), v, f);
    }
}

// Leaves their flow in t.
INLINE void add_black_side(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = open_rates(stage, t, low_patch(stage, t, S_LANES), false, is_plain);
    const Operand x = operand_of(stage, t);
    const svec *kept = keep_patch(stage, t, &r.patch, x.value);
    const Basins basins = basins_of(stage, t);
    StepSum energy = no_step_sum();
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item item = item_at(&r, place, BLACK, 1);
        Edges e = no_edges();
        on_states(e.own, LEAN_RUN, &basins, x.coarse, item.v);
        add_kept_edges(&e, &r, &item, kept, r.patch.bits - stage->lean.high_bits);
        const Weighing blacks = weighing(&r, &item);
        store_run(ARRAY(svec, lean.t), item.v, e.flow);
        EACH_OF_ITEM(k) energy += weight_in(&r, &blacks, k) * e.energy[k];
    }
    put_step_sum(stage, t, SUM_SIDE_ENERGY, step_sum_total(energy));
}

INLINE bool has_sides(const Stage *stage, const Sample *s) { return stage->lean.high_bits > 0 && !is_split(s); }

INLINE void first_sweep(const Stage *stage, Tile *t) {
    if (is_audit(t->sample)) return;
    if (t->sample->lean.sweep != SWEEP_STEP)
        spread_iterate(stage, t);
    else if (is_magnetised(stage, t->sample))
        next_lean_direction(stage, t, true);
    else
        next_lean_direction(stage, t, false);
    if (has_sides(stage, t->sample)) WITH_RATES(add_black_side, stage, t);
}

// ---- The black sweep ----

// The operand's products by the lumped mass: with the constant, and with f or, in a gap test, the image of the found
// mode.
INLINE void add_lumped_terms(StepSum *sums, const Basins *basins, const svec *g, Index v, const svec *w, const svec *p,
                             bool tests_gap) {
    svec lumping[LEAN_RUN], other[LEAN_RUN];
    on_states(lumping, LEAN_RUN, basins, LEAN_LUMPING, v);
    on_states(other, LEAN_RUN, basins, tests_gap ? LEAN_IMAGE : LEAN_BASE, v);
    EACH_OF_ITEM(k) {
        const svec lumped = w[k] * lumping[k] * p[k];
        sums[SUM_LUMPED_MOMENT] += lumped;
        sums[SUM_LUMPED_OVERLAP] += lumped * (tests_gap ? other[k] : other[k] + (g + v)[place_in_run(k)]);
    }
}

INLINE void add_red_side(const Stage *stage, Tile *t, const RateSource *r) {
    const Operand x = operand_of(stage, t);
    const svec *kept = keep_patch(stage, t, &r->patch, ARRAY(svec, lean.t));
    EACH_SHARE(place, patch_items(&r->patch)) {
        const Item item = item_at(r, place, RED, 0);
        Edges e = no_edges();
        prefetch_run(x.value, sizeof(svec), item.ahead), prefetch_run(x.side_flow, sizeof(svec), item.ahead);
        load_run(e.own, x.value, item.v);
        add_kept_edges(&e, r, &item, kept, r->patch.strip_bits);
        store_run(x.side_flow, item.v, e.flow);
    }
}

INLINE void sweep_black_states(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = open_rates(stage, t, high_patch(stage, t), false, is_plain);
    const Sample *s = t->sample;
    const Operand x = operand_of(stage, t);
    const Neighbours red = {
        ONE_PART, x.value, NULL, keep_patch(stage, t, &r.patch, x.value), (float)s->sign, stage->lean.high_bits};
    const bool tests_gap = s->pairs.aim == AIM_GAP_TEST,
               is_lumped = tests_gap || (s->lean.sweep == SWEEP_STEP && needs_overlap(s));
    const Step shift = (Step)s->lean.shift;
    StepSum sums[STEP_SUMS];
    EACH_UNROLLED(i, STEP_SUMS) sums[i] = no_step_sum();
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item item = item_at(&r, place, BLACK, 2);
        Edges e = no_edges();
        Basins basins = basins_of(stage, t);
        if (r.patch.is_part) {
            prefetch_run(basins.label, sizeof(svec) / 2, item.ahead);
            prefetch_run(ARRAY(svec, lean.t), sizeof(svec), item.ahead);
        }
        on_states(e.own, LEAN_RUN, &basins, x.coarse, item.v);
        add_main_edges(&e, &r, &item, &red);
        forget_addresses(t);
        basins = basins_of(stage, t);
        if (red.side_bits) EACH_OF_ITEM(k) e.flow[k] += (ARRAY(svec, lean.t) + item.v)[place_in_run(k)];
        Terms terms[LEAN_RUN];
        EACH_OF_ITEM(k) {
            Solution solution = solve_black(&r, &item, &e, k, shift);
            const svec value = e.own[k] + solution.change;
            (ARRAY(svec, lean.t) + item.v)[place_in_run(k)] = value;
            solution.change = value - e.own[k]; // as the red states will see it
            terms[k] = black_terms(&r, &e, k, &solution);
        }
        const Weighing blacks = weighing(&r, &item), reds = other_colour(blacks);
        EACH_OF_ITEM(k) add_black_terms(sums, &terms[k], weight_in(&r, &blacks, k));
        svec p[LEAN_RUN], w[LEAN_RUN];
        load_run(p, red.kept, vector_of_item((Index)place));
        EACH_OF_ITEM(k) w[k] = add_red_terms(sums, &r, &reds, k, p[k], s_splat(-0.0F));
        if (is_lumped) add_lumped_terms(sums, &basins, ARRAY(svec, lean.g), item.v, w, p, tests_gap);
    }
    put_totals(stage, t, sums, STEP_SUMS);
    if (red.side_bits) add_red_side(stage, t, &r);
}

INLINE void black_sweep(const Stage *stage, Tile *t) { WITH_RATES(sweep_black_states, stage, t); }

// These two take its place where f is split.
INLINE void renew_black(const Stage *stage, Tile *t) {
    if (t->sample->lean.sweep == SWEEP_EXACT)
        WITH_RATES(renew_black_states_in_doubles, stage, t);
    else if (!is_audit(t->sample))
        WITH_ANY_RATES(renew_black_states, stage, t);
}

INLINE void renew_red(const Stage *stage, Tile *t) {
    if (t->sample->lean.sweep == SWEEP_EXACT)
        WITH_RATES(renew_red_states_in_doubles, stage, t);
    else if (!is_audit(t->sample))
        WITH_ANY_RATES(renew_red_states, stage, t);
}

// ---- The red sweep ----

// r / w changes by alpha S p - mu (of_step p + of_iterate f) + the penalty's pull. A renewal starts it from zero.
typedef struct {
    bool is_step, pulls;
    Step alpha, of_step, of_iterate;
} Update;

INLINE Update update_of(const Sample *s) {
    const PairState *cg = &s->pairs;
    Update u;
    u.is_step = s->lean.sweep == SWEEP_STEP;
    u.pulls = s->sign > 0 || sector_has_modes(s);
    u.alpha = u.is_step ? (Step)cg->alpha : is_audit(s) ? FLT_EPSILON / 2 : 1;
    u.of_step = u.is_step ? (Step)(cg->alpha * (s->lean.excess - cg->change)) : 0;
    u.of_iterate = (Step)(u.is_step ? cg->change : s->lean.excess);
    return u;
}

// `change` comes as S / w times the operand. The base has moved already.
INLINE void update_red(StepSum *sums, const Stage *stage, const Tile *t, const Update *u, Index v, svec *change,
                       const svec *out, const svec *w) {
    const Basins basins = basins_of(stage, t);
    svec *g_at = ARRAY(svec, lean.g) + v, *y_at = ARRAY(svec, lean.y) + v, *r_at = colour_residual(stage, t, RED) + v;
    svec p[AT_ONCE], f[AT_ONCE], g[AT_ONCE], old_y[AT_ONCE], by_node[AT_ONCE];
    EACH_AT_ONCE(k) {
        p[k] = (ARRAY(svec, lean.p) + v)[place_in_run(k)], g[k] = g_at[place_in_run(k)];
        old_y[k] = s_splat(0), change[k] *= u->alpha;
    }
    if (u->is_step) {
        advance_rest(g, p, AT_ONCE, &basins, u->alpha, v);
        EACH_AT_ONCE(k) g_at[place_in_run(k)] = g[k], old_y[k] = y_at[place_in_run(k)];
    }
    if (u->pulls) {
        on_states(by_node, AT_ONCE, &basins, LEAN_PULL, v);
        EACH_AT_ONCE(k) change[k] += by_node[k];
    }
    on_states(f, AT_ONCE, &basins, LEAN_BASE, v);
    on_states(by_node, AT_ONCE, &basins, LEAN_LUMPING, v);
    EACH_AT_ONCE(k) {
        f[k] += g[k];
        change[k] -= by_node[k] * (u->of_step * p[k] + u->of_iterate * f[k]);
        const svec y = old_y[k] + change[k] * ((Step)1 / out[k]), residual = w[k] * out[k] * y;
        y_at[place_in_run(k)] = y;
        r_at[place_in_run(k)] = residual;
        sums[SUM_RZ] += residual * y;
        sums[SUM_OLD_RZ] += residual * old_y[k];
        sums[SUM_FR] += residual * f[k];
        sums[SUM_FF] += w[k] * by_node[k] * f[k] * f[k];
        sums[SUM_NEW_RP] += residual * p[k];
    }
}

// With the black neighbours that the patch has not yet come to.
INLINE void prefetch_red(const Stage *stage, const Tile *t, const Patch *patch, const Item *item) {
    const svec *arrays[] = {ARRAY(svec, lean.p), ARRAY(svec, lean.g), ARRAY(svec, lean.y),
                            colour_residual(stage, t, RED)};
    EACH_UNROLLED(i, 4) prefetch_run(arrays[i], sizeof(svec), item->ahead);
    prefetch_run(ARRAY(uint16_t, label), sizeof(svec) / 2, item->ahead);
    prefetch_run(ARRAY(svec, lean.t), sizeof(svec), item->ahead ^ vector_of_item((Index)patch_items(patch) / 2));
}

INLINE void sweep_red_states(const Stage *stage, Tile *t, bool is_plain) {
    const RateSource r = open_rates(stage, t, low_patch(stage, t, S_LANES), false, is_plain);
    const Sample *s = t->sample;
    const Operand x = operand_of(stage, t);
    const svec *values = ARRAY(svec, lean.t);
    const Neighbours black = {
        ONE_PART, values, NULL, keep_patch(stage, t, &r.patch, values), (float)s->sign, stage->lean.high_bits};
    const bool has_product = is_split(s), audits = is_audit(s);
    const Step shift = (Step)s->lean.shift;
    StepSum sums[RED_SUMS];
    EACH_UNROLLED(i, RED_SUMS) sums[i] = no_step_sum();
    EACH_SHARE(place, patch_items(&r.patch)) {
        const Item item = item_at(&r, place, RED, 1);
        Edges e = no_edges();
        svec product[LEAN_RUN], w[AT_ONCE];
        if (r.patch.is_part) prefetch_red(stage, t, &r.patch, &item);
        if (has_product) {
            add_all_rates(&e, &r, &item);
            load_run(product, audits ? ARRAY(svec, lean.g) : colour_residual(stage, t, RED), item.v);
            if (audits) EACH_OF_ITEM(k) product[k] *= e.out[k];
        } else {
            load_run(e.own, x.value, item.v);
            if (black.side_bits) load_run(e.flow, x.side_flow, item.v);
            add_main_edges(&e, &r, &item, &black);
            EACH_OF_ITEM(k) product[k] = -e.flow[k] - shift * e.own[k];
        }
        forget_addresses(t);
        const Update update = update_of(t->sample);
        const Weighing reds = weighing(&r, &item);
        EACH_UNROLLED(part, LEAN_RUN / AT_ONCE) {
            const int first = part * AT_ONCE;
            EACH_AT_ONCE(k) w[k] = weight_in(&r, &reds, first + k);
            update_red(sums, stage, t, &update, item.v + place_in_run(first), product + first, e.out + first, w);
        }
    }
    put_totals(stage, t, sums, RED_SUMS);
}

// The sums by spin come while the tile is in cache.
INLINE void red_sweep(const Stage *stage, Tile *t) {
    if (t->sample->pairs.skips_residual) return;
    WITH_RATES(sweep_red_states, stage, t);
    team_sync(t);
    sum_by_spin(stage, t, false);
}
