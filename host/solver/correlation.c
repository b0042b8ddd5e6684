// Each component of the observable takes a Lanczos run, which goes on until CG's residual bounds three errors:
//
//     C(t)        |residual|^2, as curves/quadrature.h shows
//     tau_int     |residual|^2 / E1
//     slow share  |residual|^2 / (Q g)^2, where Q is the product of (1 - E1 / E_j) over the rates that are not E1, and
//                 g is the relative distance within which a level counts as E1; or 1, if the rule has no such rate.
//
// The bounds know nothing of rounding. Where that could matter, further rounds on slightly other weights measure it.
#include "solver/correlation.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "curves/quadrature.h"
#include "solver/levels.h"

#define SAME_LEVEL 1e-6
#define MOST_SHIFT 1e-2 // of a rate by rounding, that two runs could have in common
#define SHARE_GOAL 3e-7
#define FIRST_SLOW_GOAL 1e-19 // of the residual, where the sector is likely to hold E1
#define TIGHTENING 1e-2       // of a goal that did not suffice, as the next rule has other rates
#define LEAST_GOAL 1e-250
#define TAU_SHARE 4e-3        // of the tolerance, for the bound
#define HARMLESS_SHARE 0.1    // of it, for rounding that need not be measured
#define MODE_ROUNDING 1e-15   // of f and its modes, times their largest |U| / T
#define LOOSEST_ROUNDING 1e-8 // as that tolerance, since the curve has its own
#define TAU_ROUNDING 1e-13

// By the rounds that have been repeated: their largest difference from the first, times this, is taken as the error.
// The more there are, the less likely it is that all agree with it by chance.
static const double MARGINS[] = {0, SECOND_RUN_MARGIN, 15, 8, 5};
enum { MOST_REPEATS = sizeof MARGINS / sizeof *MARGINS - 1 };

typedef struct {
    double curve, tau, share;
} Errors;

// What a round of runs has found of a sample. Until it is over, all is weighted by each component's variance.
typedef struct {
    Curve curve;
    double variance, tau, share;
    Errors bound;
    double sensitivity; // the sum of a / E^2: |L^-1 f|^2
    double fastest;     // of all rates, and not weighted

    // Of the rounds that have repeated this one.
    int repeats;
    Errors difference;
} Correlation;

// A rule's amplitude at E1, and its error for each unit of the squared residual.
typedef struct {
    double amplitude, error;
    double doubtful; // the amplitude of rates that rounding may have moved away from E1
} Share;

// Relative. In sweeps against multiprecision solutions, it was at most a hundredth of this.
static double rounding_of_rates(double fastest, double level) { return DBL_EPSILON * sqrt(fastest / level); }

// Rounding repeats a rate that has been found, and parts its amplitude among the copies.
static Share share_of_level(const Terms *rule, double level) {
    const double width = SAME_LEVEL * level,
                 shift = fmin(rounding_of_rates(rule->term[0].rate, level), MOST_SHIFT) * level;
    double amplitude = 0, doubtful = 0, factor = 1, gap = 1;
    for (const Term *term = rule->term; term < rule->term + rule->count; term++) {
        if (term->rate < level - width) return (Share){NAN, NAN, NAN}; // rounding has taken over
        if (term->rate > level + width) {
            factor *= 1 - level / term->rate;
            doubtful += term->rate < level + shift ? term->amplitude : 0;
        } else {
            amplitude += term->amplitude;
            gap = SAME_LEVEL;
        }
    }
    return (Share){amplitude, 1 / (factor * gap * factor * gap), doubtful};
}

// By the trapezoid rule, for a chain of steps.
static double integral_of(const CurveRuns *runs, const CurveState *run) {
    return 1 / in_own_unit(runs->problem, 1 / run->integral) - (runs->settings->counts_steps ? 0.5 : 0);
}

static double widening_of(const CurveRuns *runs, const Terms *rule) {
    return runs->settings->counts_steps ? widening_in_steps(rule) : 1;
}

static bool add_component(Correlation *found, const CurveRuns *runs, const Track *track, Terms *rule, Share share) {
    const CurveState *run = &track->sample->curve;
    const double variance = run->variance;
    double sensitivity = 0;
    for (Term *term = rule->term; term < rule->term + rule->count; term++) {
        sensitivity += term->amplitude / term->rate / term->rate;
        term->amplitude *= variance;
    }
    found->variance += variance;
    found->tau += variance * integral_of(runs, run);
    found->share += variance * share.amplitude;
    found->sensitivity += variance * sensitivity;
    found->bound.curve += variance * run->residual * widening_of(runs, rule);
    found->bound.tau += variance * run->residual / track->result->e1;
    found->fastest = fmax(found->fastest, rule->term[0].rate);
    found->bound.share += variance * (run->residual * share.error + share.doubtful);
    if (runs->settings->counts_steps) count_in_steps(rule);
    return add_terms(&found->curve.late, rule->term, rule->count);
}

// A component that is constant adds nothing.
static bool set_first_goals(const CurveRuns *runs, const Track *track) {
    CurveState *run = &track->sample->curve;
    const bool is_even = runs->driver->stage->space.folded && track->sample->sign > 0;
    run->goal = is_even ? CURVE_GOAL : FIRST_SLOW_GOAL;
    run->tau_goal = TAU_SHARE / 2 * runs->settings->tolerance * track->result->e1 / in_own_unit(runs->problem, 1);
    return run->variance > 0;
}

static bool judge_run(CurveRuns *runs, int index, void *findings) {
    Track *track = &runs->track[index];
    Correlation *found = (Correlation *)findings + index;
    CurveState *run = &track->sample->curve;
    if (!isfinite(run->variance + run->residual + run->integral)) track->verdict = VERDICT_RANGE;
    if (track->verdict != VERDICT_OK) return false;
    if (track->steps == 0) return set_first_goals(runs, track);
    if (run->residual > fmin(run->goal, run->tau_goal * run->integral)) return may_run_on(runs, track);

    Terms rule;
    if (!take_gauss_rule(runs, track, &rule)) return false;
    const double level = track->result->e1;
    const Share share = share_of_level(&rule, level);
    const double for_tau = TAU_SHARE * runs->settings->tolerance * level * integral_of(runs, run);
    const double needed = fmin(fmin(CURVE_GOAL / widening_of(runs, &rule), SHARE_GOAL / share.error), for_tau);
    const bool goes_on = run->residual > needed && needed > LEAST_GOAL && !isnan(share.amplitude);
    run->goal = TIGHTENING * needed;
    if (!goes_on && !add_component(found, runs, track, &rule, share)) runs->lacks_memory = true;
    free(rule.term);
    return goes_on && may_run_on(runs, track);
}

static void divide_by_variance(Correlation *c) {
    double *const weighted[] = {&c->tau, &c->share, &c->bound.curve, &c->bound.tau, &c->bound.share, &c->sensitivity};
    for (size_t k = 0; k < sizeof weighted / sizeof *weighted; k++) *weighted[k] /= c->variance;
    for (int k = 0; k < c->curve.late.count; k++) c->curve.late.term[k].amplitude /= c->variance;
}

static void run_round(CurveRuns *runs, Correlation *found) {
    for (int component = 0; component < runs->problem->observable.components; component++) {
        pose_component_of(runs, component);
        run_lanczos(runs, component, judge_run, found);
    }
    for (int i = 0; i < runs->count; i++) {
        Track *track = &runs->track[i];
        if (!track->takes_part || track->verdict != VERDICT_OK) continue;
        if (isnormal(found[i].variance))
            divide_by_variance(&found[i]);
        else
            track->verdict = VERDICT_RANGE;
    }
}

// A change d of f changes tau by up to 2 |d| |L^-1 f| + |d|^2 / E1. The rates are rounded too.
static bool may_feel_rounding(const CurveRuns *runs, const Track *track, const Correlation *c) {
    const Sample *s = track->sample;
    const double change = MODE_ROUNDING * (2 + s->span + fabs(s->lowest_energy) / runs->driver->stage->temperature);
    const double of_tau = 2 * change * sqrt(c->sensitivity) + change * change / track->result->e1;
    const double harmless = HARMLESS_SHARE * fmin(runs->settings->tolerance, LOOSEST_ROUNDING);
    return !(of_tau / c->tau + rounding_of_rates(c->fastest, track->result->e1) < harmless);
}

// A NaN stays.
static void raise_to(double *largest, double value) {
    *largest = *largest >= value || isnan(*largest) ? *largest : value;
}

static void compare_rounds(Correlation *c, const Correlation *again) {
    raise_to(&c->difference.curve, distance_of_curves(&c->curve, &again->curve));
    raise_to(&c->difference.tau, fabs(c->tau - again->tau));
    raise_to(&c->difference.share, fabs(c->share - again->share));
    c->repeats++;
}

// That of tau is relative.
static Errors errors_of(const Correlation *c, double margin) {
    return (Errors){c->bound.curve + margin * c->difference.curve,
                    (c->bound.tau + margin * c->difference.tau) / fabs(c->tau) + TAU_ROUNDING,
                    c->bound.share + margin * c->difference.share};
}

// The curve leaves half of its tolerance to the short sum.
static bool are_small(const CurveRuns *runs, Errors errors) {
    return errors.curve <= CURVE_TOLERANCE / 2 && errors.share <= CURVE_TOLERANCE &&
           errors.tau <= runs->settings->tolerance;
}

static bool is_worth_repeating(const CurveRuns *runs, const Track *track, const Correlation *c) {
    if (track->verdict != VERDICT_OK || !are_small(runs, errors_of(c, MARGINS[MOST_REPEATS]))) return false;
    return c->repeats == 0 ? may_feel_rounding(runs, track, c) : !are_small(runs, errors_of(c, MARGINS[c->repeats]));
}

// False if no sample needs it.
static bool repeat_round(CurveRuns *runs, Correlation *found, int number) {
    Correlation *again = found + runs->count;
    bool is_needed = false;
    for (int i = 0; i < runs->count; i++) {
        runs->track[i].takes_part = is_worth_repeating(runs, &runs->track[i], &found[i]);
        is_needed |= runs->track[i].takes_part;
    }
    if (!is_needed) return false;
    shake_weights_of(runs, number);
    run_round(runs, again);
    for (int i = 0; i < runs->count; i++) {
        if (runs->track[i].takes_part) compare_rounds(&found[i], &again[i]);
        free_curve(&again[i].curve);
        again[i] = (Correlation){0};
    }
    return true;
}

static void conclude(CurveRuns *runs, Track *track, const Correlation *c) {
    const Errors errors = errors_of(c, MARGINS[c->repeats]);
    if (!are_small(runs, errors)) track->verdict = VERDICT_PRECISION;
    if (track->verdict == VERDICT_OK && !has_quench(runs->problem))
        keep_curve(runs, track, &c->curve, 0, 1, errors.curve);
    if (track->verdict != VERDICT_OK) return;
    track->result->tau_int = c->tau;
    track->result->slow_share = c->share;
    track->result->rel_error = fmax(track->result->rel_error, errors.tau);
}

void find_correlations(CurveRuns *runs) {
    Correlation *found = calloc(2 * (size_t)runs->count, sizeof *found); // with room for a second round
    if (!found) {
        runs->lacks_memory = true;
        return;
    }
    run_round(runs, found);
    for (int number = 1; number <= MOST_REPEATS; number++)
        if (!repeat_round(runs, found, number)) break;
#pragma omp parallel for num_threads(runs->threads) schedule(dynamic) if (runs->threads > 1)
    for (int i = 0; i < runs->count; i++) {
        if (runs->track[i].verdict == VERDICT_OK && are_runs_alive(runs)) conclude(runs, &runs->track[i], &found[i]);
        free_curve(&found[i].curve);
    }
    free(found);
}
