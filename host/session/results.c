// Numbers a sample within its file, and gives its energy and levels in the file's own terms.
#include "session/results.h"

#include <math.h>
#include <string.h>

#include "session/curves.h"

// The solver's levels are 1 - |lambda|. One with lambda = 0 has no time scale.
static void to_implied_rates(teq_result *result, double *levels, int count, double lag, double tolerance) {
    const double error = result->flag == TEQ_FLAG_OK ? result->rel_error : 0;
    for (int k = 0; k < count; k++) {
        const double lambda = 1 - levels[k], rate = lambda > error ? -log1p(-levels[k]) : NAN;
        if (error > 0) result->rel_error = fmax(result->rel_error, error * levels[k] / (lambda * rate));
        levels[k] = rate / lag;
    }
    set_e1(result, levels[0]);
    if (result->flag == TEQ_FLAG_OK && (isnan(levels[0]) || result->rel_error > tolerance)) {
        result->flag = isnan(levels[0]) ? TEQ_FLAG_RANGE : TEQ_FLAG_PRECISION;
        result->rel_error = NAN;
    }
}

// -ln(1 - E) rises with E, so the bounds carry over; but it can pull them apart.
static void to_implied_bounds(teq_result *result, double lag, double tolerance) {
    const double rounding = 1e-15, printed = 4e-14;
    result->e1_lower = result->e1_lower < 1 ? -log1p(-result->e1_lower) / lag * (1 - rounding) : 0;
    result->e1_upper = result->e1_upper < 1 ? -log1p(-result->e1_upper) / lag * (1 + rounding) : INFINITY;
    if (result->flag != TEQ_FLAG_OK || result->e1_upper <= result->e1_lower * (1 + tolerance - printed)) return;
    result->flag = TEQ_FLAG_UNPROVEN;
    result->rel_error = NAN;
}

// The solver counts a passage in steps.
static void to_time_of_lag(teq_result *result, double lag) {
    result->mfpt *= lag;
    result->flux /= lag;
    if (!isinf(result->mfpt) && !isinf(result->flux)) return;
    result->mfpt = result->flux = result->rel_error = NAN;
    result->flag = TEQ_FLAG_RANGE;
}

// The curve's values at the times, and its pairs of a timescale and an amplitude.
static double *curve_in(const Session *s, double *levels) { return levels + s->columns.levels; }
static double *terms_in(const Session *s, double *levels) { return curve_in(s, levels) + s->columns.times; }

static void scale_curve(const Session *s, teq_result *result, double *levels, double lag) {
    result->tau_int *= lag;
    for (size_t k = 0; wants_terms(s) && k < TEQ_MOST_TERMS; k++) terms_in(s, levels)[2 * k] *= lag;
    if (!isinf(result->tau_int)) return;
    result->tau_int = result->rel_error = NAN;
    result->flag = TEQ_FLAG_RANGE;
}

// A quench's first term is its limit.
static void add_to_energies(const Session *s, teq_result *result, double *levels, double offset) {
    result->ground_energy += offset;
    result->free_energy += offset;
    result->mean_energy += offset;
    if (!s->options->quench || observable_of(s->options) != TEQ_ENERGY) return;
    for (int k = 0; k < s->columns.times; k++) curve_in(s, levels)[k] += offset;
    if (wants_terms(s)) terms_in(s, levels)[1] += offset;
}

static void take_walled_energies(const Options *o, const Task *task, teq_result *result) {
    result->ground_energy = task->ground_energy;
    if (!o->statics) return;
    result->free_energy = task->free_energy;
    result->mean_energy = task->mean_energy;
    result->heat_capacity = task->heat_capacity;
}

const Member *take_result(const Session *s, const Task *task, const teq_batch *batch, size_t i, teq_result *result,
                          double *levels) {
    const Options *o = s->options;
    *result = batch->results[i];
    memcpy(levels, batch->levels + i * s->columns.values, s->columns.values * sizeof *levels);
    const Member *member = member_of(task, result->sample);
    result->sample -= member->offset;
    if (member->input && member->input->energy_offsets)
        add_to_energies(s, result, levels, member->input->energy_offsets[result->sample]);
    if (has_walls(task)) take_walled_energies(o, task, result);
    if (task->lag) {
        to_time_of_lag(result, task->lag);
        scale_curve(s, result, levels, task->lag);
        const bool has_levels = !member->input || !member->input->is_driven;
        if (has_levels) to_implied_rates(result, levels, (int)o->levels, task->lag, o->tolerance);
        if (o->certify) to_implied_bounds(result, task->lag, o->tolerance);
    }
    return member;
}
