// The table of columns. Rows, MPI, --dry-run and Python all go by it, so a new column needs only its field in
// teq_result, its line here, and the code that computes it.
#include "solver/columns.h"

#include <math.h>
#include <string.h>

enum { DIGITS = 12, BOUND_DIGITS = 15, ERROR_DIGITS = 3 };

// What a job may ask for, beyond the columns that every row has.
typedef enum {
    ALWAYS,
    WITH_PROOF,
    WITH_MEAN_TIME,
    WITH_PASSAGE,
    WITH_WEIGHTS,
    WITH_PROPERTIES,
    WITH_STATICS,
    WITH_OBSERVABLE
} Condition;

#define AT(field) offsetof(teq_result, field)

// In the order of a row's cells.
static const struct {
    Condition condition;
    teq_column column;
} TABLE[] = {
    {ALWAYS, {"sample", TEQ_UINT64, AT(sample), 0, NULL}},
    {ALWAYS, {"E1", TEQ_DOUBLE, AT(e1), DIGITS, NULL}},
    {ALWAYS, {"t_eq", TEQ_DOUBLE, AT(t_eq), DIGITS, NULL}},
    {ALWAYS, {"barrier", TEQ_DOUBLE, AT(barrier), DIGITS, NULL}},
    {ALWAYS, {"rel_error", TEQ_DOUBLE, AT(rel_error), ERROR_DIGITS, NULL}},
    {ALWAYS, {"iterations", TEQ_INT32, AT(iterations), 0, NULL}},
    {ALWAYS, {"status", TEQ_FLAG, AT(flag), 0, NULL}},
    {WITH_PROOF, {"E1_lower", TEQ_LOWER_BOUND, AT(e1_lower), BOUND_DIGITS, "certify"}},
    {WITH_PROOF, {"E1_upper", TEQ_UPPER_BOUND, AT(e1_upper), BOUND_DIGITS, "certify"}},
    {WITH_MEAN_TIME, {"mfpt", TEQ_DOUBLE, AT(mfpt), DIGITS, "start and target"}},
    {WITH_PASSAGE, {"flux", TEQ_DOUBLE, AT(flux), DIGITS, "start and target"}},
    {WITH_WEIGHTS, {"log_weight", TEQ_DOUBLE, AT(log_weight), DIGITS, "rare"}},
    {WITH_PROPERTIES, {"ground_energy", TEQ_DOUBLE, AT(ground_energy), DIGITS, "properties"}},
    {WITH_PROPERTIES, {"minima", TEQ_INT64, AT(minima), 0, "properties"}},
    {WITH_STATICS, {"free_energy", TEQ_DOUBLE, AT(free_energy), DIGITS, "statics"}},
    {WITH_STATICS, {"mean_energy", TEQ_DOUBLE, AT(mean_energy), DIGITS, "statics"}},
    {WITH_STATICS, {"heat_capacity", TEQ_DOUBLE, AT(heat_capacity), DIGITS, "statics"}},
    {WITH_STATICS, {"q2", TEQ_DOUBLE, AT(q2), DIGITS, "statics"}},
    {WITH_OBSERVABLE, {"tau_int", TEQ_DOUBLE, AT(tau_int), DIGITS, "observable"}},
    {WITH_OBSERVABLE, {"slow_share", TEQ_DOUBLE, AT(slow_share), DIGITS, "observable"}},
};
enum { COLUMN_COUNT = sizeof TABLE / sizeof *TABLE };

static bool holds(Condition condition, const Settings *settings, const Problem *problem) {
    switch (condition) {
    case ALWAYS: return true;
    case WITH_PROOF: return settings->certify;
    case WITH_MEAN_TIME: return problem && has_mean_time(problem);
    case WITH_PASSAGE: return problem && has_passage(problem);
    case WITH_WEIGHTS: return problem && is_weighted(&problem->energy);
    case WITH_PROPERTIES: return settings->properties;
    case WITH_STATICS: return settings->statics;
    case WITH_OBSERVABLE: return problem && is_observed(problem);
    }
    return false;
}

size_t list_columns(const Settings *settings, const Problem *problem, teq_column *columns, size_t room) {
    size_t count = 0;
    for (int i = 0; i < COLUMN_COUNT; i++) {
        if (settings && !holds(TABLE[i].condition, settings, problem)) continue;
        if (count < room) columns[count] = TABLE[i].column;
        count++;
    }
    return count;
}

teq_result blank_result(void) {
    teq_result result = {0};
    for (int i = 0; i < COLUMN_COUNT; i++) {
        char *field = (char *)&result + TABLE[i].column.offset;
        switch (TABLE[i].column.type) {
        case TEQ_DOUBLE:
        case TEQ_LOWER_BOUND:
        case TEQ_UPPER_BOUND: memcpy(field, &(double){NAN}, sizeof(double)); break;
        case TEQ_INT64: memcpy(field, &(int64_t){-1}, sizeof(int64_t)); break;
        case TEQ_INT32:
        case TEQ_FLAG: memcpy(field, &(int32_t){-1}, sizeof(int32_t)); break;
        case TEQ_UINT64: break;
        }
    }
    return result;
}

void derive_from_e1(teq_result *result) {
    result->t_eq = 1 / result->e1;
    result->barrier = 0 - log(result->e1); // which is never -0
}
