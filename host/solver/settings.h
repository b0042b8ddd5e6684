// What a job asks of the solver.
#pragma once
#include "solver/layout.h"

typedef struct {
    double temperature, tolerance;
    Rule rule;
    bool paper, vectors, certify, properties, statics;
    bool estimates; // in place of the ladder
    int levels, max_iterations;
    // Of a curve.
    const double *times;
    int time_count;
    bool counts_steps, terms;
    // For the core of an estimate. The Ritz scheme stops once its own measure of the error is within the tolerance, and
    // looks for no other level. Its vector is then f and not phi, and is not relaxed.
    bool is_rough;
    Preference fallback; // that a graph or a chain has gone on to; or the first

    // For tests and checks, which pin one stage or one driver.
    unsigned skipped_stages; // a bit for each
    bool never_resident;
    bool in_miniature; // a small sample is cut up as a large one is; for a GPU alone
    bool bisects_at_once, takes_basins;
    bool is_impatient; // a GPU puts samples off as soon as it can
} Settings;

static inline Settings default_settings(void) {
    return (Settings){.temperature = 1, .tolerance = 1e-8, .levels = 1, .max_iterations = 100000};
}

static inline bool wants_curve(const Settings *settings) { return settings->time_count > 0 || settings->terms; }
// As teq_row_values.
static inline size_t row_values(const Settings *settings) {
    return (size_t)settings->levels + (size_t)settings->time_count + (settings->terms ? 2 * TEQ_MOST_TERMS : 0);
}
