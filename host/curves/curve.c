// Evaluates curves, and compares them.
#include "curves/curve.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define GRID_STEP 0.125     // in ln t
#define GRID_MARGIN 1.2     // for what lies between its times
#define GRID_OVERHANG 4.0   // in ln t, beyond the fastest term's time and the slowest's
#define SPENT_EXPONENT 80.0 // beyond it, a term is nothing even with the largest amplitude that is trusted
#define LEAST_CHANCE 1e-18  // of a number of jumps, beside the likeliest

bool add_terms(Terms *terms, const Term *more, int count) {
    if (count == 0) return true;
    Term *longer = realloc(terms->term, (size_t)(terms->count + count) * sizeof *longer);
    if (!longer) return false;
    memcpy(longer + terms->count, more, (size_t)count * sizeof *more);
    *terms = (Terms){longer, terms->count + count};
    return true;
}

void free_curve(Curve *curve) {
    free(curve->early.after), free(curve->late.term);
    *curve = (Curve){0};
}

// Poisson's chances are found outwards from the likeliest number, and so never underflow.
static double mean_over_jumps(const Jumps *jumps, double time) {
    const double expected = jumps->rate * time;
    const int likeliest = (int)expected;
    double sum = 0, total = 0, chance = 1;
    for (int k = likeliest; k < jumps->count && chance > LEAST_CHANCE; chance *= expected / ++k) {
        sum += chance * jumps->after[k];
        total += chance;
    }
    chance = 1;
    for (int k = likeliest; k > 0 && chance > LEAST_CHANCE; k--) {
        chance *= k / expected;
        sum += chance * jumps->after[k - 1];
        total += chance;
    }
    return sum / total;
}

// The terms that alternate, apart from the others.
typedef struct {
    double steady, alternating;
} Value;

static Value parts_of_value(const Curve *curve, double time) {
    if (time < curve->early.until) return (Value){mean_over_jumps(&curve->early, time), 0};
    Value value = {0, 0};
    for (const Term *term = curve->late.term; term < curve->late.term + curve->late.count; term++) {
        const double exponent = term->rate * (time - curve->early.until);
        if (exponent > SPENT_EXPONENT) continue;
        *(term->alternates ? &value.alternating : &value.steady) += term->amplitude * exp(-exponent);
    }
    return value;
}

double value_of_curve(const Curve *curve, double time) {
    const Value value = parts_of_value(curve, time);
    return fmod(time, 2) == 1 ? value.steady - value.alternating : value.steady + value.alternating;
}

TimeGrid grid_for_rates(double slowest, double fastest) {
    const double log_first = -log(fastest) - GRID_OVERHANG, width = log(fastest) - log(slowest) + 2 * GRID_OVERHANG;
    return (TimeGrid){log_first, isfinite(width) && width > 0 ? 2 + (int)(width / GRID_STEP) : 1};
}

double time_on_grid(TimeGrid grid, int i) { return i == 0 ? 0 : exp(grid.log_first + (i - 1) * GRID_STEP); }

static void widen_rates(const Curve *curve, double *slowest, double *fastest) {
    for (int k = 0; k < curve->late.count; k++) {
        *slowest = fmin(*slowest, curve->late.term[k].rate);
        *fastest = fmax(*fastest, curve->late.term[k].rate);
    }
    if (curve->early.until == 0) return;
    *slowest = fmin(*slowest, 1 / curve->early.until);
    *fastest = fmax(*fastest, 2 * curve->early.rate);
}

static double difference_at(const Curve *some, const Curve *other, double time) {
    const Value x = parts_of_value(some, time), y = parts_of_value(other, time);
    return fabs(x.steady - y.steady) + fabs(x.alternating - y.alternating);
}

// The grid is laid again from where the terms begin.
double distance_of_curves(const Curve *some, const Curve *other) {
    double slowest = INFINITY, fastest = 0, largest = 0;
    widen_rates(some, &slowest, &fastest), widen_rates(other, &slowest, &fastest);
    const TimeGrid grid = grid_for_rates(slowest, fastest);
    const double until = fmax(some->early.until, other->early.until);
    for (int i = 0; i < grid.count; i++) {
        const double time = time_on_grid(grid, i);
        const double early = time < until ? difference_at(some, other, time) : 0;
        const double late = difference_at(some, other, until + time);
        if (!isfinite(early + late)) return NAN;
        largest = fmax(largest, fmax(early, late));
    }
    return GRID_MARGIN * largest;
}
