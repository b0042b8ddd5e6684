// The statistics as a table to read.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "cli/reports.h"
#include "cli/wording.h"
#include "stats/depths.h"

static void print_exponent(const char *name, Exponent e, uint64_t flagged) {
    printf("%-10s ", name);
    print_fit(stdout, e);
    if (flagged) printf("  [%" PRIu64 " flagged]", flagged);
    putchar('\n');
}

static void print_weights(const Group *g) {
    char text[2 * NUMBER_SIZE];
    printf("\nThe samples are weighted.\n%7s %11s %20s %14s\n", "size", "effective", "mean weight", "reach to P");
    for (const Size *size = g->sizes; size < g->sizes + g->size_count; size++) {
        const ValueWithError weight = mean_weight_of(&size->tally);
        printf("%7.0f %11.0f %20s %14.0e\n", size->size, effective_samples(size->tally.weights),
               with_error(weight.value, weight.error, text), pow(10, -reach_of(&size->tally).last));
    }
}

static void print_local_etas(double size, const Depths *depths) {
    char text[2 * NUMBER_SIZE], decades[2 * NUMBER_SIZE];
    for (const LocalEta *local = depths->local; local < depths->local + depths->locals; local++) {
        snprintf(decades, sizeof decades, "%g, %g, %g", local->decades[0], local->decades[1], local->decades[2]);
        printf("%7.0f %16s %18s\n", size, decades, with_error(local->eta.value, local->eta.error, text));
    }
}

static void print_drift(double size, const Depths *depths) {
    char text[2 * NUMBER_SIZE];
    const LocalEta *first = depths->local, *last = first + depths->locals - 1;
    if (eta_drifts(depths))
        printf("At size %.0f eta drifts with depth, from %.2f to %.2f, by %s for each doubling. No single eta "
               "describes this tail.\n",
               size, first->eta.value, last->eta.value, with_error(depths->drift.value, depths->drift.error, text));
    else if (!isnan(depths->drift.error))
        printf("At size %.0f eta is steady within its errors down to P = %.0e. It may still change beyond.\n", size,
               pow(10, -last->decades[2]));
}

static void print_depths(const Group *g) {
    Depths *depths = zeroed(g->size_count, sizeof *depths);
    bool has_any = false;
    for (size_t i = 0; i < g->size_count; i++) has_any |= (depths[i] = find_depths(&g->sizes[i].tally)).locals > 0;
    if (has_any)
        printf("\nThat eta describes the start of the tail. Further out, from the barriers at three depths:\n%7s %16s "
               "%18s\n",
               "size", "depths", "eta");
    for (size_t i = 0; i < g->size_count; i++) print_local_etas(g->sizes[i].size, &depths[i]);
    for (size_t i = 0; i < g->size_count; i++)
        if (depths[i].locals > 1) print_drift(g->sizes[i].size, &depths[i]);
    free(depths);
}

// Each is over the samples that have a value.
static void print_means(const Group *g) {
    bool has_title = false;
    for (const Size *size = g->sizes; size < g->sizes + g->size_count; size++)
        for (size_t i = 0; i < size->means.count; i++) {
            if (!has_title) printf("\n%7s %16s %11s %20s %12s\n", "size", "column", "samples", "mean", "its error");
            has_title = true;
            const ColumnMean *column = &size->means.column[i];
            const ValueWithError mean = value_of_mean(column);
            char value[NUMBER_SIZE] = "-", error[NUMBER_SIZE] = "-";
            if (!isnan(mean.value)) *write_number(value, mean.value, 7) = 0;
            if (!isnan(mean.error)) *write_number(error, mean.error, 2) = 0;
            printf("%7.0f %16s %11" PRIu64 " %20s %12s\n", size->size, column->name, column->samples, value, error);
        }
}

static void print_exponential_fit(const Group *g, uint64_t flagged) {
    printf("\n%7s %20s %12s %18s\n", "size", "mean of E1/size", "its error", "local k");
    for (size_t i = 0; i < g->size_count; i++) {
        const ValueWithError gap = mean_gap_of(&g->sizes[i]);
        const Exponent k = local_k(g, i);
        char value[NUMBER_SIZE] = "-", error[NUMBER_SIZE] = "-", text[2 * NUMBER_SIZE];
        if (!isnan(gap.value)) *write_number(value, gap.value, 4) = 0;
        if (!isnan(gap.error)) *write_number(error, gap.error, 2) = 0;
        printf("%7.0f %20s %12s %18s\n", g->sizes[i].size, value, error, with_error(k.value, k.error, text));
    }
    print_exponent("k", fit_exponential(g->sizes, g->size_count), flagged);
}

static void print_group(const Group *g, const Options *o) {
    uint64_t flagged = 0, without_bound = 0, estimated = 0;
    print_group_title(stdout, g);
    printf("%7s %11s %8s %20s %20s %18s %18s %16s\n", "size", "samples", "flagged", "mean barrier", "width", "skewness",
           "local psi", "eta");
    for (size_t i = 0; i < g->size_count; i++) {
        const Tally *t = &g->sizes[i].tally;
        const Exponent psi = local_psi(g, i), eta = fit_tail(&g->sizes[i], 1, tail_range(o));
        const ValueWithError column[] = {
            mean_of(t), width_of(t), skewness_of(t), {psi.value, psi.error}, {eta.value, eta.error}};
        char text[2 * NUMBER_SIZE];
        printf("%7.0f %11" PRIu64 " %8" PRIu64, g->sizes[i].size, t->samples, t->flagged);
        for (int j = 0; j < 5; j++) printf(" %*s", 20 - j / 2 * 2, with_error(column[j].value, column[j].error, text));
        puts(is_poor_fit(eta) ? "  (a poor fit)" : "");
        flagged += t->flagged;
        estimated += t->estimated;
        without_bound += t->samples - t->count;
    }
    const Exponent eta = fit_tail(g->sizes, g->size_count, tail_range(o));
    if (o->stats.law == LAW_EXPONENTIAL) {
        print_exponential_fit(g, flagged);
    } else {
        print_exponent("psi", fit_power_law(g->sizes, g->size_count, mean_of), flagged);
        print_exponent("psi_width", fit_power_law(g->sizes, g->size_count, width_of), flagged);
    }
    print_exponent("eta", eta, flagged);
    print_exponent("1 - 1/eta", implied_width(eta), flagged);
    if (flagged)
        printf("Flagged samples enter with their lower bound on the barrier%s; %" PRIu64
               " have none, and are left out.\n",
               estimated ? ", or their unfinished estimate" : "", without_bound);
    print_estimates(stdout, g);
    print_means(g);
    if (g->sizes->tally.is_weighted) print_weights(g);
    print_depths(g);
}

static const char LEGEND[] =
    "\nA sample's barrier is ln t_eq, and the width is the standard deviation of the barriers.\n"
    "psi, psi_width  the mean grows as size^psi, and the width as size^psi_width; a local psi is that from the size "
    "before\n"
    "eta             the density of high barriers falls as exp(-b u^eta), where u = (barrier - mean) / width\n"
    "1 - 1/eta       the psi_width that this tail implies, by Monthus and Garel's argument\n"
    "depth           -log10 P, where P is the share of the samples with a higher barrier; at depth 3 it is 1 in "
    "1,000\n";

void print_table(const Group *groups, size_t count, const Options *o) {
    for (size_t i = 0; i < count; i++) {
        if (i) putchar('\n');
        print_group(&groups[i], o);
    }
    if (!o->quiet) fputs(LEGEND, stdout);
    if (!o->quiet && o->stats.law == LAW_EXPONENTIAL)
        puts("k               the mean of E1/size falls as 2^(-k size); a local k is that from the size before");
}
