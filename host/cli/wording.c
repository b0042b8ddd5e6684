// Formats sizes, errors and titles.
#include "cli/wording.h"

#include <inttypes.h>
#include <math.h>

const char *in_units(double bytes, char text[NUMBER_SIZE]) {
    int power = 1; // of 1024
    while (power < 4 && ldexp(bytes, -10 * power) >= 1000) power++;
    snprintf(text, NUMBER_SIZE, "%.3g %ciB", ldexp(bytes, -10 * power), " KMGT"[power]);
    return text;
}

const char *in_time(double seconds, char text[NUMBER_SIZE]) {
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"s", 1}, {"minutes", 60}, {"hours", 3600}, {"days", 86400}, {"years", 31557600}};
    size_t unit = sizeof units / sizeof *units - 1;
    while (unit > 0 && seconds < 2 * units[unit].seconds) unit--;
    const double count = seconds / units[unit].seconds;
    snprintf(text, NUMBER_SIZE, count < 1 ? "%.1g %s" : "%.0f %s", count, units[unit].name);
    return text;
}

const char *with_error(double value, double error, char text[2 * NUMBER_SIZE]) {
    const int decimals = error > 0 ? (int)fmin(fmax(1 - floor(log10(error)), 0), 9) : 6;
    if (isnan(value)) return "-";
    const int used = snprintf(text, NUMBER_SIZE, "%.*f", decimals, value);
    if (!isnan(error) && used < NUMBER_SIZE) snprintf(text + used, NUMBER_SIZE, " +- %.*f", decimals, error);
    return text;
}

void print_fit(FILE *out, Exponent fit) {
    char text[2 * NUMBER_SIZE];
    fputs(with_error(fit.value, fit.error, text), out);
    if (fit.dof > 0 && isfinite(fit.chi2))
        fprintf(out, "  (chi2/dof %.1f/%d%s)", fit.chi2, fit.dof,
                is_poor_fit(fit) ? ": a poor fit, which the error leaves out" : "");
}

void print_group_title(FILE *out, const Group *group) {
    const char *const *cell = group->cell;
    fprintf(out, "%s, ", cell[KEY_MODEL]);
    if (*cell[KEY_TEMPERATURE]) fprintf(out, "T = %s, ", cell[KEY_TEMPERATURE]);
    if (*cell[KEY_RULE]) fprintf(out, "%s, ", cell[KEY_RULE]);
    fprintf(out, "%s\n", cell[KEY_DISORDER]);
}

void print_estimates(FILE *out, const Group *group) {
    for (const Size *size = group->sizes; size < group->sizes + group->size_count; size++)
        if (size->tally.estimated)
            fprintf(out,
                    "At size %.0f, %" PRIu64
                    " of the samples are estimates. The width allows for their errors, %.2g rms.\n",
                    size->size, size->tally.estimated, stated_error_of(&size->tally));
}
