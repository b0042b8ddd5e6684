// Which run of CG on pairs comes next. Levels come one at a time, sector by sector, and a gap test ends a sector. The
// search gives up on whatever it is not sure of, for a later stage to solve.
#pragma once
#include "pairs/stopping.h"

// Below this level, the sums of a step leave the range of its type.
#define LEAST_STEPPED_LEVEL ((Real)(IS_LEAN ? 1e-26 : 1e-120))
#define LEAST_NOISE ((Real)0.01)        // the noise's share of the start's energy, where the barrier is high
#define LEAST_MERGED_NOISE ((Real)2e-6) // as much as the largest samples have at a low barrier
#define EVEN_MARGIN 2                   // an even coarse level within this factor of the odd one could compete
#define CLEARLY_ABOVE 1.01              // the wanted levels, for a sector that has yielded none
#define COARSE_SLACK 1.001              // for the coarse level's own rounding
#define CLOSER_THAN_ASKED 1e5           // two starts must agree this much better than the tolerance
#define QUOTIENT_ROUNDING 1e-14
#define LEAST_TRUE_ESTIMATE 1e-28 // the recurrence goes on falling where the residual does not
#define MIXED_NEARNESS 10.0       // levels within 10% of each other may have their vectors mixed
#define MOST_LEAK 1e-7            // of a vector's largest entry

// A gap test would show a mode with this share of its start, squared; or of the start's noise, if the mode may lie
// within a basin. The chance of a miss goes as the root. It must be far less where no run has searched the sector, and
// least for several levels where they may crowd.
#define DETECTED_SHARE ((Real)1e-5)
#define DETECTED_SHARE_OF_NOISE ((Real)1e-3)
#define DETECTED_SHARE_OF_NOISE_ALONE ((Real)1e-9)
#define DETECTED_SHARE_IN_A_CROWD ((Real)1e-18)
#define LEAST_TESTED_MASS ((Real)(IS_LEAN ? 1e-12 : 0)) // rounding keeps f from falling much further

INLINE bool tests_hardest(const Stage *stage, const Sample *s) {
    return stage->levels > 1 && levels_may_crowd(stage, s, (Real)s->watch);
}

// Whether an even mode that only the noise reaches is to be feared. It is rarely the lowest, but often the second.
INLINE bool tests_alone(const Stage *stage, const Sample *s, bool has_coarse_mode) {
    if (sector_has_modes(s) || !barrier_is_low(stage, s, (Real)s->watch)) return false;
    return stage->levels > 1 || !(has_coarse_mode || stage->energy.calibrated);
}

INLINE Real goal_of_gap_test(const Stage *stage, const Sample *s, bool has_coarse_mode) {
    const Real noise = s->noise * s->noise;
    Real goal = DETECTED_SHARE;
    if (tests_alone(stage, s, has_coarse_mode))
        goal = real_max(DETECTED_SHARE_OF_NOISE_ALONE * noise, LEAST_TESTED_MASS);
    else if (!has_coarse_mode || barrier_is_low(stage, s, (Real)s->watch))
        goal = DETECTED_SHARE_OF_NOISE * noise;
    return tests_hardest(stage, s) ? real_min(goal, DETECTED_SHARE_IN_A_CROWD) : goal;
}

// Merged basins leave more to the noise.
INLINE Real noise_of_start(const Stage *stage, const Sample *s, Real level) {
    const Real share = has_merged(stage, s) ? 1 : real_min(1, LEAST_NOISE + level);
    return level < NO_ENTROPY ? 0 : sqrt(level * share / (Real)cube_pairs(&stage->space));
}

// Returns the level that the run expects.
INLINE Real reset_cg(const Stage *stage, Tile *t, Real coarse_level) {
    Sample *s = t->sample;
    PairState *cg = &s->pairs;
    const bool tests_gap = cg->aim == AIM_GAP_TEST, has_coarse_mode = coarse_level < INFINITY;
    const Real highest = (Real)stage->space.spins, level = real_min(coarse_level, highest);
    s->noise = noise_of_start(stage, s, tests_gap && tests_alone(stage, s, has_coarse_mode) ? highest : level);
    s->level = tests_gap ? cg->pole : 0;
    s->mass = cg->residual_ff = cg->amplification = cg->fall = cg->unseen_error = 0;
    s->steps = 0;
    s->least_estimate = INFINITY;
    if (tests_gap) cg->goal = goal_of_gap_test(stage, s, has_coarse_mode);
    s->phase = PHASE_ITERATE;
    if (!(coarse_level > LEAST_STEPPED_LEVEL)) finish(t, VERDICT_PRECISION);
    return level;
}

// Puts a coarse mode in the table of z. A second start is a rough mixture of the slow ones. The team's first thread
// gets the level that the run expects.
INLINE Real begin_from_coarse_mode(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    const int which = start_mode(stage, s);
    if (which == COARSE_FRESH) find_coarse_mode(stage, t, which, s->pairs.aim == AIM_CONFIRMATION ? 1 : 3);
    EACH_SHARE(i, s->nodes) {
        ARRAY(Step, small.table)[i] = (Step)coarse_mode(stage, t, which)[i];
        ARRAY(Real, small.old_sums)[i] = 0;
    }
    if (stage->magnetises)
        EACH_SHARE(spin, stage->space.spins) spin_row(stage, t, SPIN_OLD_SUM)[spin] = 0;
    team_sync(t); // all have seen the phase that is about to change
    return team_rank(t) == 0 ? reset_cg(stage, t, s->pairs.coarse_level[which]) : 0;
}

INLINE void begin_run(const Stage *stage, Tile *t, Aim aim) {
    Sample *s = t->sample;
    s->pairs.aim = aim;
    s->phase = PHASE_START;
    if (t->outcome->iterations >= stage->max_iterations)
        finish(t, VERDICT_MAX_ITER);
    else if (s->found == stage->capacity)
        finish(t, VERDICT_CLUSTER);
}

INLINE void begin_gap_test(const Stage *stage, Tile *t, double reach) {
    Sample *s = t->sample;
    s->pairs.pole = (Real)(reach * s->watch);
    begin_run(stage, t, AIM_GAP_TEST);
}

// A mode's own error, now that its neighbours are known.
INLINE double error_of_mode(const Stage *stage, const Tile *t, const Mode *mode) {
    double error = mode->error;
    for (const Mode *other = found_modes(stage, t); stage->deflates && other < found_modes(stage, t) + t->sample->found;
         other++) {
        if (other == mode || other->sign != mode->sign) continue;
        const Real gap = (Real)(fabs(other->level - mode->level) / larger(other->level, mode->level));
        error =
            larger(error, real_min(error_with_gap((Real)mode->estimate, gap), error_with_gap((Real)mode->estimate, 0)));
    }
    return error;
}

// Row k of `coupling` gives mode k in terms of the found ones, as the Ritz scheme leaves it.
INLINE void report_levels(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    const Mode *mode = found_modes(stage, t);
    double error = 0;
    EACH_OF_FEW(i, s->found)
        if (mode[i].level < CLOSE * s->watch) error = larger(error, error_of_mode(stage, t, &mode[i]));
    t->outcome->error = error_of_levels(stage, (Real)error);
    if (!(t->outcome->error <= stage->tolerance)) {
        finish(t, VERDICT_PRECISION);
        return;
    }
    EACH_OF_FEW(k, stage->levels) {
        const int ranked = ranked_mode(mode, s->found, k + 1);
        t->levels[k] = mode[ranked].level;
        EACH_OF_FEW(i, keeps_modes(stage) ? s->found : 0)
            ARRAY(double, small.coupling)[k * stage->capacity + i] = i == ranked ? 1 / sqrt(mode[i].mass) : 0;
    }
    finish(t, VERDICT_OK);
}

INLINE bool even_could_compete(const Stage *stage, const Sample *s) {
    const Real *coarse = s->pairs.coarse_level;
    const bool even_is_far = coarse[COARSE_EVEN] >= EVEN_MARGIN * coarse[COARSE_FIRST];
    return stage->levels > 1 || !stage->energy.calibrated || barrier_is_low(stage, s, (Real)s->watch) || !even_is_far;
}

INLINE void leave_sector(const Stage *stage, Tile *t) {
    Sample *s = t->sample;
    if (s->sign > 0 || !even_could_compete(stage, s)) {
        report_levels(stage, t);
        return;
    }
    s->sign = 1;
    s->sector_from = s->found;
    tie_mirrors(stage, t, true);
    begin_gap_test(stage, t, CLEARLY_ABOVE);
}

// Returns whether it has closed the sector. If not, the level that it has come upon is solved for.
INLINE bool judge_gap_test(const Stage *stage, Tile *t) {
    const Sample *s = t->sample;
    const bool has_vanished = s->steps > 0 && s->mass < s->pairs.goal;
    if (has_vanished) return true;
    begin_run(stage, t, AIM_LEVEL);
    if (stage->levels == 1 && sector_has_modes(s)) finish(t, VERDICT_CLUSTER); // it only seemed isolated
    return false;
}

// With the small steps that have followed its exact quotient.
INLINE double settled_level(const Sample *s, double level) { return level + level * s->pairs.fall; }

INLINE double wanted_agreement(const Stage *stage) {
    return larger(stage->tolerance / CLOSER_THAN_ASKED, QUOTIENT_ROUNDING);
}

INLINE bool is_consistent(const Stage *stage, const Sample *s, double level) {
    const PairState *cg = &s->pairs;
    const bool recurrences_held = IS_LEAN || fabs(level / s->level - 1) < 1e-5;
    const bool is_below_coarse = sector_has_modes(s) || level < cg->coarse_level[start_mode(stage, s)] * COARSE_SLACK;
    const bool is_as_tested = cg->pole == 0 || stage->levels > 1 || level < ISOLATION * cg->pole;
    const bool starts_agree =
        cg->aim != AIM_CONFIRMATION || fabs(settled_level(s, level) / cg->first_try - 1) < wanted_agreement(stage);
    return recurrences_held && is_below_coarse && is_as_tested && starts_agree;
}

// A mode that lives on light states is huge there. Its error on the heavy ones then leaks into a mode that is kept
// orthogonal to it. The Ritz scheme can seal it.
INLINE bool is_leaked_into(const Stage *stage, const Tile *t, const Mode *mode) {
    double leak = 0;
    EACH_FOUND(i, t->sample) {
        const Mode *other = &found_modes(stage, t)[i];
        const double nearness = sqrt(other->level) * sqrt(mode->level) / fabs(mode->level - other->level);
        const double share = sqrt(larger(other->estimate, LEAST_TRUE_ESTIMATE)) * smaller(nearness, MIXED_NEARNESS);
        leak += share * (other->peak / sqrt(other->mass));
    }
    return !(leak <= MOST_LEAK * (mode->peak / sqrt(mode->mass)));
}

// A mode within a basin could be lower, and the noise is too weak to reach it: the basins are merged, or some states
// are too light for floats.
INLINE bool may_miss_inner_mode(const Stage *stage, const Sample *s, Real level) {
    const bool is_weak = IS_LEAN ? s->span > LEAN_SPAN : has_merged(stage, s) && s->noise < LEAST_MERGED_NOISE;
    return is_weak && barrier_is_low(stage, s, level);
}

// Couplings of +-J often have a symmetry that only light states break, so that a double level splits by their weight.
INLINE bool may_be_double(const Stage *stage, const Sample *s) {
    const Real *coarse = s->pairs.coarse_level;
    const bool seems_double =
        in_second_sector(stage, s) || coarse[COARSE_SECOND] < (Real)CLEARLY_ABOVE * coarse[COARSE_FIRST];
    return stage->energy.plateaus && !barrier_is_low(stage, s, s->level) && seems_double;
}

// Floats cannot part levels within 1e-7 of each other, and one start may all but lack the lowest mode of a crowd.
// Two starts then end on different levels.
INLINE bool needs_second_start(const Stage *stage, const Sample *s, Real gap) {
    return stage->levels == 1 && gap == 0 && s->pairs.aim == AIM_LEVEL &&
           (levels_may_crowd(stage, s, s->level) || may_be_double(stage, s));
}

// Takes the exact quotient as a level. Returns whether that has closed the sector.
INLINE bool take_level(const Stage *stage, Tile *t, double level, double mass) {
    Sample *s = t->sample;
    const Real gap = assumed_gap(stage, s), error = own_error(s, gap);
    Mode mode = {level, mass, s->estimate, error, {0}, s->sign};
    if (stage->vectors) mode.peak = found_modes(stage, t)[s->found].peak;
    t->levels[0] = smaller(t->levels[0], mode.level);
    const bool is_cut_short = stage->vectors && t->outcome->iterations >= stage->max_iterations;
    if (error_of_levels(stage, error) > stage->tolerance || is_cut_short) {
        finish(t, VERDICT_MAX_ITER);
    } else if (!is_consistent(stage, s, mode.level) || may_miss_inner_mode(stage, s, (Real)mode.level) ||
               (stage->vectors && is_leaked_into(stage, t, &mode))) {
        finish(t, VERDICT_PRECISION);
    } else if (needs_second_start(stage, s, gap)) {
        s->pairs.first_try = settled_level(s, mode.level);
        begin_run(stage, t, AIM_CONFIRMATION);
    } else {
        found_modes(stage, t)[s->found++] = mode;
        if (s->found < stage->levels) {
            begin_run(stage, t, AIM_LEVEL);
            return false;
        }
        s->watch = ranked_level(stage, t, stage->levels);
        if (stage->levels == 1 && (gap == 0 || stage->energy.calibrated)) return true;
        begin_gap_test(stage, t, stage->levels > 1 ? CLOSE : 1 / (1 - gap));
    }
    return false;
}

// A gap test has no level and no mass.
INLINE void end_run(const Stage *stage, Tile *t, double level, double mass) {
    const bool is_closed =
        t->sample->pairs.aim == AIM_GAP_TEST ? judge_gap_test(stage, t) : take_level(stage, t, level, mass);
    if (is_closed) leave_sector(stage, t);
}
