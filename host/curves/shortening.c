// Terms of one sign whose rates lie in one band give way to a Gauss rule in ln(rate). That cannot serve for a stretch
// by uniformisation, or for huge amplitudes that cancel. There the fast part is fitted, with fixed rates.
#include "curves/shortening.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "curves/fitting.h"
#include "curves/quadrature.h"

#define BAND_WIDTH 3.0  // in ln(rate)
#define FITTED_RANGE 64 // of rates, where there is no stretch by uniformisation to set it
enum { MOST_OF_A_BAND = 16 };

// Of terms that may be merged.
static double band_of(const Term *term) {
    return 4 * floor(log(term->rate) / BAND_WIDTH) + 2 * term->alternates + (term->amplitude > 0);
}

static int compare_bands(const void *first, const void *second) {
    const Term *x = first, *y = second;
    if (band_of(x) != band_of(y)) return band_of(x) < band_of(y) ? -1 : 1;
    if (x->rate != y->rate) return x->rate < y->rate ? -1 : 1;
    return (x->amplitude > y->amplitude) - (x->amplitude < y->amplitude);
}

static int compare_rates(const void *first, const void *second) {
    const Term *x = first, *y = second;
    return x->rate != y->rate ? (x->rate > y->rate) - (x->rate < y->rate) : compare_bands(x, y);
}

// One of a band's terms, in a Lanczos run on its x = ln(rate / least) + 1, as kernels/curves/lanczos.h has it.
typedef struct {
    double x, r, p;
} Point;

static CurveStep step_on_points(Point *point, int count) {
    double energy = 0, squares = 0;
    for (Point *at = point; at < point + count; at++) energy += at->x * at->p * at->p;
    for (Point *at = point; at < point + count; at++) {
        at->r -= at->x * at->p / energy;
        squares += at->r * at->r;
    }
    const double fall = sqrt(squares);
    for (Point *at = point; fall > 0 && at < point + count; at++) {
        at->r /= fall;
        at->p = at->r + fall * at->p;
    }
    return (CurveStep){energy, fall, 0};
}

// The shortest rule that is close enough, or else the band itself.
static bool add_band(Terms *terms, Terms band, double error) {
    double total = 0;
    for (int k = 0; k < band.count; k++) total += band.term[k].amplitude;
    if (band.count == 0 || fabs(total) <= error) return true;
    Point *point = malloc((size_t)band.count * sizeof *point);
    if (!point) return false;
    const Term slowest = band.term[0];
    for (int k = 0; k < band.count; k++) {
        const double root = sqrt(band.term[k].amplitude / total);
        point[k] = (Point){log(band.term[k].rate / slowest.rate) + 1, root, root};
    }
    CurveStep step[MOST_OF_A_BAND];
    Terms rule = {0};
    bool fits = true, is_close = false;
    for (int steps = 1; fits && !is_close && steps < band.count && steps <= MOST_OF_A_BAND; steps++) {
        step[steps - 1] = step_on_points(point, band.count);
        free(rule.term);
        fits = find_gauss_rule(step, steps, false, &rule);
        for (Term *term = rule.term; term < rule.term + rule.count; term++)
            *term = (Term){slowest.rate * exp(term->rate - 1), total * term->amplitude, slowest.alternates};
        is_close = distance_of_curves(&(Curve){.late = rule}, &(Curve){.late = band}) <= error;
    }
    fits = fits && (is_close ? add_terms(terms, rule.term, rule.count) : add_terms(terms, band.term, band.count));
    free(point), free(rule.term);
    return fits;
}

// Those of the curve's terms that are slower than `limit`, with their time from 0.
static bool add_bands(Terms *terms, const Curve *curve, double limit, double error) {
    Terms slow = {malloc((size_t)(curve->late.count + 1) * sizeof(Term)), 0};
    if (!slow.term) return false;
    for (const Term *term = curve->late.term; term < curve->late.term + curve->late.count; term++)
        if (term->rate < limit && term->amplitude != 0)
            slow.term[slow.count++] =
                (Term){term->rate, term->amplitude * exp(term->rate * curve->early.until), term->alternates};
    qsort(slow.term, (size_t)slow.count, sizeof(Term), compare_bands);
    int bands = 1;
    for (int k = 1; k < slow.count; k++) bands += band_of(&slow.term[k]) != band_of(&slow.term[k - 1]);
    bool fits = true;
    for (int first = 0, end = 0; fits && first < slow.count; first = end) {
        while (end < slow.count && band_of(&slow.term[end]) == band_of(&slow.term[first])) end++;
        fits = add_band(terms, (Terms){slow.term + first, end - first}, error / bands);
    }
    free(slow.term);
    return fits;
}

static bool add_bands_and_fit(Terms *terms, const Curve *curve, double error) {
    double fastest = 2 * curve->early.rate;
    for (int k = 0; k < curve->late.count; k++) fastest = fmax(fastest, curve->late.term[k].rate);
    const double limit = curve->early.until > 0 ? 1 / curve->early.until : fastest / FITTED_RANGE;
    terms->count = 0;
    return add_bands(terms, curve, limit, error / 2) && fit_fast_terms(terms, curve, limit, fastest);
}

bool shorten_curve(const Curve *curve, double error, int most, Terms *terms) {
    *terms = (Terms){0};
    const bool has_jumps = curve->early.until > 0;
    if (!has_jumps && !add_bands(terms, curve, INFINITY, error)) return false;
    if ((has_jumps || terms->count > most) && !add_bands_and_fit(terms, curve, error)) return false;
    if (terms->count) qsort(terms->term, (size_t)terms->count, sizeof(Term), compare_rates);
    return true;
}
