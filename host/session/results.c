// Numbers a sample within its file, and gives its energy and levels in the file's own terms.
#include "session/results.h"

#include <math.h>
#include <string.h>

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

const Member *take_result(const Options *o, const Task *task, const teq_batch *batch, size_t i, teq_result *result,
                          double *levels) {
    *result = batch->results[i];
    memcpy(levels, batch->levels + i * o->levels, o->levels * sizeof *levels);
    const Member *member = member_of(task, result->sample);
    result->sample -= member->offset;
    if (member->input && member->input->energy_offsets)
        result->ground_energy += member->input->energy_offsets[result->sample];
    if (has_walls(task)) result->ground_energy = task->ground_energy;
    if (task->lag) {
        to_time_of_lag(result, task->lag);
        to_implied_rates(result, levels, (int)o->levels, task->lag, o->tolerance);
        if (o->certify) to_implied_bounds(result, task->lag, o->tolerance);
    }
    return member;
}
