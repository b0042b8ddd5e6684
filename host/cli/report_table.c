// The statistics as a table to read.
#include <inttypes.h>
#include <math.h>

#include "cli/reports.h"
#include "cli/wording.h"

static void print_exponent(const char *name, Exponent e, uint64_t flagged) {
    char text[2 * NUMBER_SIZE];
    printf("%-10s %s", name, with_error(e.value, e.error, text));
    if (e.dof > 0 && isfinite(e.chi2)) printf("  (chi2/dof %.1f/%d)", e.chi2, e.dof);
    if (flagged) printf("  [%" PRIu64 " flagged]", flagged);
    putchar('\n');
}

static void print_group(const Group *g, const Options *o) {
    uint64_t flagged = 0, without_bound = 0;
    print_group_title(stdout, g);
    printf("%7s %11s %8s %20s %20s %18s %18s %16s\n", "size", "samples", "flagged", "mean barrier", "width", "skewness",
           "local psi", "eta");
    for (size_t i = 0; i < g->size_count; i++) {
        const Tally *t = &g->sizes[i].tally;
        const Exponent psi = local_psi(g, i), eta = fit_tail(&g->sizes[i], 1, tail_range(o));
        const Estimate column[] = {
            mean_of(t), width_of(t), skewness_of(t), {psi.value, psi.error}, {eta.value, eta.error}};
        char text[2 * NUMBER_SIZE];
        printf("%7.0f %11" PRIu64 " %8" PRIu64, g->sizes[i].size, t->samples, t->flagged);
        for (int j = 0; j < 5; j++) printf(" %*s", 20 - j / 2 * 2, with_error(column[j].value, column[j].error, text));
        putchar('\n');
        flagged += t->flagged;
        without_bound += t->samples - t->count;
    }
    const Exponent eta = fit_tail(g->sizes, g->size_count, tail_range(o));
    print_exponent("psi", fit_power_law(g->sizes, g->size_count, mean_of), flagged);
    print_exponent("psi_width", fit_power_law(g->sizes, g->size_count, width_of), flagged);
    print_exponent("eta", eta, flagged);
    print_exponent("1 - 1/eta", implied_width(eta), flagged);
    if (flagged)
        printf("Flagged samples enter with their lower bound on the barrier; %" PRIu64
               " have none, and are left out.\n",
               without_bound);
}

void print_table(const Group *groups, size_t count, const Options *o) {
    for (size_t i = 0; i < count; i++) {
        if (i) putchar('\n');
        print_group(&groups[i], o);
    }
}
