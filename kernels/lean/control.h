// The scalar side of one run of the lean scheme: its line search, its renewals, and when it stops.
//
// The iteration solves S f = (E - sigma) mu w f, which is the true problem only where sigma = E. A renewal moves sigma
// to E and forms r afresh. The level that is reported is always the quotient of a renewal in doubles.
//
// What f must stay clear of, the constant or in a gap test the mode that has been found, gets a penalty: the form gains
// kappa (u.f)^2. That moves one level up, and no other past its neighbour, whatever u is. So a gap test needs no stored
// mode.
#pragma once
#include "lean/correction.h"
#include "pairs/search.h"

// These come from sweeps of SK samples, in which the work is flat around them.
#define FIRST_SHIFT ((Real)0.27)  // of the coarse level, which is 3 to 5 times too high
#define SHIFT_MARGIN ((Real)1.02) // by which sigma stays below the slowest black state's rate
#define GAP_TEST_PENALTY                                                                                               \
    ((Real)0.3)                   // of the next coarse level: a gap test then has no slow direction of its own making
#define PINNED_LEVEL ((Real)1e-3) // below it, coarse steps spare the main basin
#define DRIFT 30                  // a renewal is due at an estimate of this many times what the shift costs,
#define DEAR_SHIFT 3              // if that is this many times the stop
#define COLD_FALL ((Real)1e-5)    // of r.z, after which a cold run's rounding calls for one
#define USUAL_CONVERGENCE ((Real)0.2) // of r.z in a step
#define WARM_LEAD 2                   // the exact renewal comes at this many times the stop
#define COLD_LEAD ((Real)0.3)
#define TRUSTED_MISS 30           // by which a warm one may miss the stop, for the recurrence to finish the run
#define COMPARED_STOP ((Real)0.1) // of the agreement that two starts must reach
#define QUOTIENT_TERM_ROUNDING 1e-15
enum { MOST_EXACT_SWEEPS = 6, MOST_UNSETTLED_STEPS = 30 };

INLINE Real highest_shift(const Sample *s) { return s->lean.slowest / SHIFT_MARGIN; }

// f is scaled to an energy of about 1, which keeps every sum within the range of floats.
INLINE void begin_lean_run(Tile *t, Real expected_level) {
    Sample *s = t->sample;
    PairState *cg = &s->pairs;
    LeanState *own = &s->lean;
    const bool tests_gap = cg->aim == AIM_GAP_TEST;
    own->scale = 1 / sqrt(expected_level);
    own->shift = tests_gap ? cg->pole : real_min(FIRST_SHIFT * real_min(expected_level, 1), highest_shift(s));
    own->sweep = SWEEP_ROUNDED;
    own->excess = cg->beta = 0;
    own->exact_estimate = INFINITY;
    own->exact_sweeps = 0;
    own->pin = -1;
    own->is_wary = false;
    own->is_done = own->gives_up = cg->skips_residual = false;
    own->convergence = USUAL_CONVERGENCE;
    cg->penalty = real_max(PENALTY * cg->pole, GAP_TEST_PENALTY * real_min(expected_level, 1));
    cg->restart = true;
    if (tests_gap) cg->goal /= expected_level;
    if (own->shift > highest_shift(s)) finish(t, VERDICT_PRECISION);
}

INLINE void choose_lean_start(const Stage *stage, Tile *t) {
    const Real expected_level = begin_from_coarse_mode(stage, t);
    if (team_rank(t) == 0) begin_lean_run(t, expected_level);
    team_sync(t);
    EACH_SHARE(i, t->sample->nodes) {
        node_array(stage, t, LEAN_BASE)[i] = (Step)t->sample->lean.scale * ARRAY(Step, small.table)[i];
        node_array(stage, t, LEAN_COARSE)[i] = 0;
    }
}

// ---- When to renew ----

// Whether floats will have lost as much of r as is left, once r.z has changed by this factor.
INLINE bool outruns_floats(const Sample *s, Real factor) {
    return s->lean.is_wary || (is_cold(s) && factor * s->pairs.last_rz < COLD_FALL * s->lean.renewed_rz);
}

// What it costs the level that sigma is not E.
INLINE Real cost_of_shift(const Sample *s) {
    const Real lag = s->lean.excess / s->level;
    return s->lean.softness * lag * lag;
}

INLINE bool is_compared(const Stage *stage, const Sample *s) {
    return s->pairs.aim == AIM_CONFIRMATION || needs_second_start(stage, s, assumed_gap(stage, s));
}

// The estimate at which the exact quotient is wanted. An isolated level is then accurate, and two starts can agree.
INLINE Real quotient_stop(const Stage *stage, bool compares_starts) {
    if (compares_starts) return COMPARED_STOP * (Real)wanted_agreement(stage);
    return wanted_error(stage) * ISOLATED_GAP / LOOSE_SAFETY;
}

// Whether the last exact residual was so small that the recurrence cannot have gone far wrong since.
INLINE bool is_anchored(const Stage *stage, const Sample *s, Real stop) {
    const bool is_near = s->lean.exact_estimate < (is_cold(s) ? 1 : TRUSTED_MISS) * stop;
    return is_near && 2 * s->pairs.unseen_error < wanted_error(stage);
}

// Chooses before the step's own residual is formed, which a renewal would only replace. The estimate is taken to fall
// as it has done lately.
INLINE Sweep sweep_after_step(const Stage *stage, const Sample *s) {
    const Real fall = s->lean.convergence, estimate = fall * s->estimate;
    if (s->pairs.aim == AIM_GAP_TEST) return outruns_floats(s, fall) ? SWEEP_SPLIT : SWEEP_STEP;
    const Real cost = cost_of_shift(s), stop = quotient_stop(stage, is_compared(stage, s));
    if (is_anchored(stage, s, stop)) return SWEEP_STEP;
    const bool shift_is_dear = cost > DEAR_SHIFT * stop && s->lean.exact_sweeps == 0;
    if (estimate < (is_cold(s) ? COLD_LEAD : WARM_LEAD) * stop && !shift_is_dear) return SWEEP_EXACT;
    const bool shift_lags =
        shift_is_dear && estimate < DRIFT * cost && s->lean.shift != real_min(s->level, highest_shift(s));
    if (!shift_lags && !outruns_floats(s, fall)) return SWEEP_STEP;
    return is_cold(s) ? SWEEP_SPLIT : SWEEP_ROUNDED;
}

// ---- Between the black sweep and the red one ----

// What the black sweep has found of its operand.
typedef struct {
    Real energy, mass;
    Real overlap[PENALISED]; // with vectors of mass 1; 0 for one that is not penalised
} Forms;

INLINE Real get_black_sum(const Stage *stage, const Tile *t, int slot) {
    return t->sample->lean.sweep == SWEEP_EXACT ? (Real)get_sum(stage, t, slot) : get_step_sum(stage, t, slot);
}

// A gap test's penalty must be symmetric, and so goes by the lumped mass. That of a level must vanish at the true mode.
INLINE Forms forms_of_operand(const Stage *stage, const Tile *t) {
    const Sample *s = t->sample;
    const bool tests_gap = s->pairs.aim == AIM_GAP_TEST;
    Forms x = {get_black_sum(stage, t, SUM_BLACK_ENERGY), get_black_sum(stage, t, SUM_OWN_MASS), {0, 0}};
    if (has_sides(stage, s)) x.energy += get_step_sum(stage, t, SUM_SIDE_ENERGY);
    const int moment = tests_gap ? (int)SUM_LUMPED_MOMENT : (int)SUM_OWN_MOMENT;
    if (s->sign > 0) x.overlap[0] = get_black_sum(stage, t, moment) / sqrt(s->total_weight);
    if (sector_has_modes(s)) x.overlap[1] = get_black_sum(stage, t, SUM_LUMPED_OVERLAP);
    if (tests_gap && is_split(s))
        EACH_UNROLLED(i, PENALISED) x.overlap[i] = s->lean.overlap[i]; // which that sweep does not sum
    return x;
}

INLINE Real penalised_energy(const Sample *s, const Forms *x) {
    return x->energy + s->pairs.penalty * x->overlap[0] * x->overlap[0] +
           s->pairs.penalty * x->overlap[1] * x->overlap[1];
}

// Of f less its mean.
INLINE void take_exact_quotient(const Stage *stage, Tile *t) {
    LeanState *own = &t->sample->lean;
    const double moment = t->sample->sign > 0 ? get_sum(stage, t, SUM_OWN_MOMENT) : 0,
                 energy = get_sum(stage, t, SUM_BLACK_ENERGY);
    const double of_mean = moment * (moment / t->sample->total_weight);
    own->exact_mass = get_sum(stage, t, SUM_OWN_MASS) - of_mean;
    own->exact_level = energy / own->exact_mass;
    const Real magnified = 1 / (1 - own->shift / own->slowest); // the mean, on the slowest black state
    own->quotient_error = (Real)(QUOTIENT_TERM_ROUNDING * get_sum(stage, t, SUM_GROSS_ENERGY) / energy) +
                          magnified * magnified * (Real)fabs(of_mean / own->exact_mass);
    own->exact_sweeps++;
}

INLINE void plan_renewal(const Stage *stage, Tile *t, const Forms *f) {
    Sample *s = t->sample;
    LeanState *own = &s->lean;
    EACH_UNROLLED(i, PENALISED) own->overlap[i] = own->pull[i] = f->overlap[i];
    if (s->pairs.aim == AIM_GAP_TEST) return;
    if (own->sweep == SWEEP_EXACT) take_exact_quotient(stage, t);
    s->pairs.penalty = PENALTY * f->energy / (f->mass - f->overlap[0] * f->overlap[0]);
    s->level = penalised_energy(s, f) / f->mass;
    own->excess = s->level - own->shift;
    own->renewed_mass = f->mass;
    own->softness = get_black_sum(stage, t, SUM_SOFTNESS) / f->mass;
    s->pairs.fall = 0;
    own->pin = (int16_t)(s->level < PINNED_LEVEL ? main_basin(stage, t) : -1);
}

// The forms of the mass are multiplied by E, so that the drop is relative to that.
INLINE void search_lean_line(const Stage *stage, Tile *t, const Forms *p) {
    Sample *s = t->sample;
    PairState *cg = &s->pairs;
    const Real overlap = needs_overlap(s) ? get_step_sum(stage, t, SUM_LUMPED_OVERLAP) : 0;
    const Form M = {s->level * s->mass, s->level * overlap, s->level * p->mass};
    const Form K = {cg->residual_ff, cg->last_rz + cg->beta * s->lean.residual_p, penalised_energy(s, p) - M.pp};
    if (cg->aim == AIM_GAP_TEST) {
        descend_to_zero(s, K);
    } else {
        const Real drop = lowest_drop(K, M, &cg->alpha);
        cg->amplification = real_max(cg->amplification, -drop / s->least_estimate);
        cg->restart = cg->alpha * cg->alpha * M.pp > LONG_STEP * M.ff;
        const Real lag = is_cold(s) ? 0 : K.ff / M.ff; // of E behind the quotient; in a cold run it is mostly rounding
        cg->change = s->level * (lag + drop);
        cg->fall += drop;
        s->lean.excess += cg->change;
        s->level = s->lean.shift + s->lean.excess;
    }
    EACH_UNROLLED(i, PENALISED) {
        s->lean.pull[i] = cg->alpha * p->overlap[i];
        s->lean.overlap[i] += s->lean.pull[i];
    }
}

// Finds alpha and E, and moves the base. What rounding keeps from that goes to g.
INLINE void plan_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const bool is_step = s->lean.sweep == SWEEP_STEP;
    if (team_rank(t) == 0 && !is_audit(s)) {
        const Forms forms = forms_of_operand(stage, t);
        is_step ? search_lean_line(stage, t, &forms) : plan_renewal(stage, t, &forms);
        s->lean.next_sweep = is_step ? sweep_after_step(stage, s) : SWEEP_STEP;
        s->pairs.skips_residual = s->lean.is_done || (s->lean.next_sweep != SWEEP_STEP && s->phase != PHASE_CONCLUDE);
    }
    team_sync(t);
    const Real of_constant = s->pairs.penalty * s->lean.pull[0] / sqrt(s->total_weight),
               of_image = s->pairs.penalty * s->lean.pull[1];
    Step *base = node_array(stage, t, LEAN_BASE);
    EACH_SHARE(i, s->nodes) {
        const Real pull = of_constant + of_image * node_array(stage, t, LEAN_IMAGE)[i];
        node_array(stage, t, LEAN_PULL)[i] = node_array(stage, t, LEAN_LUMPING)[i] * (Step)pull;
        if (!is_step) continue;
        const Step moved = base[i] + (Step)s->pairs.alpha * node_array(stage, t, LEAN_COARSE)[i];
        node_array(stage, t, LEAN_STRIDE)[i] = moved - base[i];
        base[i] = moved;
    }
}

// ---- After the red sweep ----

INLINE void go_on_with(Sample *s, Sweep sweep) {
    s->lean.sweep = sweep;
    s->phase = is_split(s) ? PHASE_RENEW : PHASE_ITERATE;
    if (sweep != SWEEP_STEP && s->pairs.aim != AIM_GAP_TEST) s->lean.shift = real_min(s->level, highest_shift(s));
}

INLINE void give_up_with_bound(Tile *t, Verdict verdict) {
    const LeanState *own = &t->sample->lean;
    if (own->quotient_error < 1 && own->exact_level > 0)
        t->levels[0] = smaller(t->levels[0], own->exact_level / (1 - (double)own->quotient_error));
    finish(t, verdict);
}

INLINE Real total_error(const Stage *stage, const Sample *s, Real gap) {
    return error_of_levels(stage, own_error(s, gap));
}

// Differences within a basin are only as fine as the rounding of g. At the highest barriers, that can hide as much flux
// as leaves the basin, and CG then settles on a wrong f with a small residual. An audit finds the cost of that.
INLINE void end_steps(Sample *s) {
    s->phase = PHASE_CONCLUDE;
    if (!is_cold(s)) return;
    go_on_with(s, SWEEP_AUDIT);
    s->pairs.skips_residual = false;
    s->lean.excess = 0;
    EACH_UNROLLED(i, PENALISED) s->lean.overlap[i] = s->lean.pull[i] = 0;
}

// The small steps since the quotient are not known well enough for two starts to be compared.
INLINE void end_converged_steps(Sample *s, bool compares_starts, Real stop) {
    s->lean.is_done = compares_starts && fabs(s->pairs.fall) > stop;
    s->lean.is_done ? go_on_with(s, SWEEP_EXACT) : end_steps(s);
}

INLINE void judge_audit(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Real rz = get_step_sum(stage, t, SUM_RZ) + s->coarse_rz, gap = assumed_gap(stage, s);
    s->pairs.unseen_error += error_with_gap(rz / (s->level * s->mass), gap);
    s->phase = PHASE_CONCLUDE;
    if (!(total_error(stage, s, gap) <= stage->tolerance)) give_up_with_bound(t, VERDICT_PRECISION);
}

// A cold start is too rough in one float. Nor is the residual of the step that has made the run wary to be trusted.
INLINE Sweep sweep_after_residual(const Sample *s) {
    const bool is_suspect = s->lean.is_wary && s->lean.sweep == SWEEP_STEP && s->lean.exact_estimate == INFINITY;
    return (is_cold(s) && s->steps == 1) || is_suspect ? SWEEP_SPLIT : SWEEP_STEP;
}

// A black state that is left about as slowly as E cannot be solved for.
INLINE bool cannot_finish(const Sample *s) {
    const Real above_black = s->level / highest_shift(s) - 1;
    const bool is_stuck = s->lean.shift == highest_shift(s) && MOST_AMPLIFICATION * s->estimate < above_black;
    const bool wanders = s->steps > MOST_UNSETTLED_STEPS && s->estimate > NEARLY_SETTLED;
    return is_stuck || wanders || s->steps > MOST_STEPS || s->lean.exact_sweeps >= MOST_EXACT_SWEEPS ||
           s->pairs.amplification > MOST_AMPLIFICATION;
}

INLINE void judge_lean_level_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    LeanState *own = &s->lean;
    const bool is_exact = own->sweep == SWEEP_EXACT;
    if (own->sweep != SWEEP_STEP) own->exact_estimate = is_exact ? s->estimate : INFINITY;
    const bool compares_starts = is_compared(stage, s);
    const Real gap = assumed_gap(stage, s), stop = quotient_stop(stage, compares_starts);
    s->pairs.unseen_error =
        cost_of_shift(s) * (gap > 0 ? LOOSE_SAFETY / gap : MOST_AMPLIFICATION) + 2 * fabs(s->pairs.fall);
    if (own->exact_sweeps > 0) s->pairs.unseen_error += own->quotient_error;
    const bool is_spent = t->outcome->iterations >= stage->max_iterations;
    own->gives_up = own->gives_up || cannot_finish(s);
    const Real error = total_error(stage, s, gap);
    if (error < wanted_error(stage) && (is_exact || is_anchored(stage, s, stop)))
        end_converged_steps(s, compares_starts, stop);
    else if (!is_spent && !own->gives_up)
        go_on_with(s, sweep_after_residual(s));
    else if (!is_exact)
        go_on_with(s, SWEEP_EXACT); // for a bound
    else if (is_spent && error <= stage->tolerance)
        end_steps(s);
    else
        give_up_with_bound(t, is_spent ? VERDICT_MAX_ITER : VERDICT_PRECISION);
}

INLINE void judge_lean_gap_step(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (phase_of_gap_test(stage, s) == PHASE_CONCLUDE || t->outcome->iterations >= stage->max_iterations)
        s->phase = PHASE_CONCLUDE;
    else
        go_on_with(s, sweep_after_residual(s));
}

// Lumping is wrong where f varies within a basin, and then adds to what the shift costs.
INLINE Real cost_of_lumping(const Sample *s) {
    const Real mismatch = s->mass / s->lean.renewed_mass - 1;
    return mismatch * mismatch;
}

// A renewal has lost the old residual, and so takes Fletcher and Reeves's beta.
INLINE void take_lean_residual(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    const Real old_rz = s->pairs.last_rz;
    take_residual(stage, t, get_step_sum(stage, t, SUM_RZ), get_step_sum(stage, t, SUM_OLD_RZ),
                  get_step_sum(stage, t, SUM_FR), get_step_sum(stage, t, SUM_FF));
    if (t->outcome->iterations > stage->max_iterations)
        t->outcome->iterations = stage->max_iterations; // the bound is free
    s->lean.residual_p = get_step_sum(stage, t, SUM_NEW_RP);
    const Real fall = s->pairs.last_rz / old_rz;
    if (s->lean.sweep == SWEEP_STEP) {
        s->lean.convergence = sqrt(s->lean.convergence * real_min(fall, 1));
        if (is_cold(s) && fall > 1) s->lean.is_wary = true;
        return;
    }
    s->pairs.beta = s->pairs.restart || fall > 1 ? 0 : fall;
    s->least_estimate = s->estimate;
    if (s->pairs.aim != AIM_GAP_TEST) s->lean.softness += cost_of_lumping(s);
    s->lean.renewed_rz = s->pairs.last_rz;
}

INLINE void judge_sweeps(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (team_rank(t) == 0 && s->pairs.skips_residual) {
        s->lean.is_done ? end_steps(s) : go_on_with(s, (Sweep)s->lean.next_sweep);
    } else if (team_rank(t) == 0 && is_audit(s)) {
        judge_audit(stage, t);
    } else if (team_rank(t) == 0) {
        take_lean_residual(stage, t);
        if (!(s->estimate >= 0 && s->level > 0))
            finish(t, VERDICT_PRECISION);
        else
            s->pairs.aim == AIM_GAP_TEST ? judge_lean_gap_step(stage, t) : judge_lean_level_step(stage, t);
    }
    team_sync(t);
    if (s->lean.sweep != SWEEP_STEP) return;
    Step *coarse = node_array(stage, t, LEAN_COARSE);
    EACH_SHARE(i, s->nodes) coarse[i] = ARRAY(Step, small.table)[i] + (Step)s->pairs.beta * coarse[i];
}

INLINE void judge_lean_level(const Stage *stage, Tile *t) {
    end_run(stage, t, t->sample->lean.exact_level, t->sample->lean.exact_mass);
}
