// Numbers a sample within its file, and gives its energy and levels in the file's own terms.
#include "session/findings.h"

#include <math.h>
#include <string.h>

Columns columns_of(const Options *o) {
    return (Columns){.levels = (int)o->levels,
                     .bounds = o->certify,
                     .passages = wants_passage(o),
                     .weights = o->rare_decades > 0,
                     .properties = o->properties};
}

// The solver's levels are 1 - |lambda|. One with lambda = 0 has no time scale.
static void to_implied_rates(teq_result *result, double *levels, int count, double lag, double tolerance) {
    const double error = result->flag == TEQ_FLAG_OK ? result->rel_error : 0;
    for (int k = 0; k < count; k++) {
        const double lambda = 1 - levels[k], rate = lambda > error ? -log1p(-levels[k]) : NAN;
        if (error > 0) result->rel_error = fmax(result->rel_error, error * levels[k] / (lambda * rate));
        levels[k] = rate / lag;
    }
    if (result->flag == TEQ_FLAG_OK && (isnan(levels[0]) || result->rel_error > tolerance)) {
        result->flag = isnan(levels[0]) ? TEQ_FLAG_RANGE : TEQ_FLAG_PRECISION;
        result->rel_error = NAN;
    }
}

// -ln(1 - E) rises with E, so the bounds carry over; but it can pull them apart.
static void to_implied_bounds(teq_result *result, teq_bounds *bounds, double lag, double tolerance) {
    const double rounding = 1e-15, printed = 4e-14;
    bounds->lower = bounds->lower < 1 ? -log1p(-bounds->lower) / lag * (1 - rounding) : 0;
    bounds->upper = bounds->upper < 1 ? -log1p(-bounds->upper) / lag * (1 + rounding) : INFINITY;
    if (result->flag != TEQ_FLAG_OK || bounds->upper <= bounds->lower * (1 + tolerance - printed)) return;
    result->flag = TEQ_FLAG_UNPROVEN;
    result->rel_error = NAN;
}

// From steps.
static void to_time_of_lag(teq_result *result, teq_passage *passage, double lag) {
    *passage = (teq_passage){passage->mfpt * lag, passage->flux / lag};
    if (!isinf(passage->mfpt) && !isinf(passage->flux)) return;
    *passage = (teq_passage){NAN, NAN};
    result->flag = TEQ_FLAG_RANGE;
    result->rel_error = NAN;
}

const Member *take_finding(const Options *o, const Task *task, const teq_batch *batch, size_t i, Finding *finding,
                           double *levels) {
    *finding = (Finding){.result = batch->results[i], .log_weight = o->rare_decades ? batch->log_weights[i] : NAN};
    teq_result *result = &finding->result;
    memcpy(levels, batch->levels + i * o->levels, o->levels * sizeof *levels);
    if (o->certify) finding->bounds = batch->bounds[i];
    if (wants_passage(o)) finding->passage = batch->passages[i];
    if (o->properties) finding->properties = batch->properties[i];

    const Member *member = member_of(task, result->sample);
    result->sample -= member->offset;
    const double *energy_offsets = member->input ? member->input->energy_offsets : NULL;
    const double offset = energy_offsets ? energy_offsets[result->sample] : 0;
    result->ground_energy += offset;
    finding->properties.ground_energy += offset;
    if (has_walls(task)) result->ground_energy = finding->properties.ground_energy = task->ground_energy;
    if (task->lag) to_time_of_lag(result, &finding->passage, task->lag);
    if (task->lag) to_implied_rates(result, levels, (int)o->levels, task->lag, o->tolerance);
    if (task->lag && o->certify) to_implied_bounds(result, &finding->bounds, task->lag, o->tolerance);
    return member;
}
