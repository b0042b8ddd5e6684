// teq stats: gathers rows and summaries, and reports on each group.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/reports.h"
#include "stats/depths.h"
#include "stats/ensembles.h"
#include "stats/gather.h"

static bool has_asked_size(const Series *series, const void *context) {
    const List *sizes = context;
    for (size_t i = 0; i < sizes->count; i++)
        if (sizes->value[i] == strtod(series->cell[KEY_SIZE], NULL)) return true;
    return sizes->count == 0;
}

// A lost shard biases nothing, but a killed job's gaps are its slowest samples.
static void warn_of_gaps(const Catalog *catalog, const Options *o) {
    enum { MOST_SHOWN = 10 };
    size_t found = 0;
    for (size_t i = 0; i < catalog->count; i++) {
        const Series *series = catalog->series[i];
        const Gaps gaps = find_gaps(&series->done);
        if (!gaps.count || !has_asked_size(series, &o->stats.sizes) || found++ >= MOST_SHOWN) continue;
        fprintf(stderr,
                "teq: warning: %.*s has gaps: %" PRIu64 " of the samples %" PRIu64 " to %" PRIu64
                " are missing, such as %" PRIu64 "; is a shard lost?\n",
                (int)strlen(series->key) - 1, series->key, gaps.count, gaps.first, gaps.last, gaps.first_missing);
    }
    if (found > MOST_SHOWN) fprintf(stderr, "teq: warning: %zu more series have gaps\n", found - MOST_SHOWN);
}

static void warn_of_pooling(Pooling pooling) {
    if (pooling.kept_apart)
        fprintf(stderr,
                "teq: warning: stacks with no label, such as %s, each get a group of their own where they share a "
                "size; --label or --pool makes them one ensemble\n",
                pooling.kept_apart->cell[KEY_SOURCE]);
    if (pooling.maybe_unlike)
        fprintf(stderr,
                "teq: warning: several of the results have files of size %s with no label, which are pooled as "
                "one ensemble; --label tells ensembles apart, and --pool confirms one\n",
                pooling.maybe_unlike->cell[KEY_SIZE]);
}

#define FEWEST_EFFECTIVE 100.0 // samples, for the errors of the moments to hold
#define SUSPECT_ERRORS 5.0     // of the mean weight from 1

static void begin_warning(const Group *g, const Size *size) {
    fprintf(stderr, "teq: warning: %s %s, T = %s, size %.0f: ", g->cell[KEY_MODEL], g->cell[KEY_DISORDER],
            g->cell[KEY_TEMPERATURE], size->size);
}

static void warn_of_weights(const Group *g, const Size *size) {
    const Tally *t = &size->tally;
    const Reach reach = reach_of(t);
    const ValueWithError mean_weight = mean_weight_of(t);
    const double effective = effective_samples(t->weights), wanted = rare_decades(g->cell);
    if (effective < FEWEST_EFFECTIVE) {
        begin_warning(g, size);
        fprintf(stderr, "only %.0f effective samples, too few for the errors to hold\n", effective);
    } else if (reach.next <= wanted) {
        begin_warning(g, size);
        fprintf(stderr, "too few effective samples at P = %.0e; the tail holds down to %.0e\n", pow(10, -reach.next),
                pow(10, -reach.last));
    }
    if (wanted > 0 && effective >= FEWEST_EFFECTIVE &&
        fabs(mean_weight.value - 1) > SUSPECT_ERRORS * mean_weight.error) {
        begin_warning(g, size);
        fprintf(stderr, "the mean weight is %.3g and should be 1; were the rows chosen by their results?\n",
                mean_weight.value);
    }
}

// A flagged sample's true barrier may lie anywhere above its bound.
static void warn_of_bias(const Group *groups, size_t count, const Options *o) {
    for (const Group *g = groups; g < groups + count; g++)
        for (const Size *size = g->sizes; size < g->sizes + g->size_count; size++) {
            const Tally *t = &size->tally;
            if (t->is_weighted) warn_of_weights(g, size);
            if (t->flagged == 0 || !(t->is_weighted || (o->stats.survival && !o->quiet))) continue;
            begin_warning(g, size);
            fprintf(stderr, "%" PRIu64 " flagged samples may bias the tail, so that P is too low by up to %.1e\n",
                    t->flagged, t->flagged_weight / fmax(t->weights.sum, t->flagged_weight));
        }
}

static void report_worst(const Worst *worst, const Group *groups, size_t count, const Options *o) {
    uint64_t without_bound = 0;
    for (const Group *g = groups; g < groups + count; g++)
        for (size_t i = 0; i < g->size_count; i++) without_bound += g->sizes[i].tally.samples - g->sizes[i].tally.count;
    if (without_bound)
        fprintf(stderr,
                "teq: warning: %" PRIu64 " flagged samples have no barrier and are left out, but may be the worst\n",
                without_bound);
    if (worst->lacks_rows)
        fprintf(stderr, "teq: warning: a summary keeps only its %d highest barriers\n", MOST_NOTED_LARGEST);
    if (o->json)
        print_worst_as_json(stdout, worst, groups, count);
    else
        print_worst(stdout, worst, groups, count);
}

static void report_statistics(const Group *groups, size_t count, const Options *o) {
    warn_of_bias(groups, count, o);
    if (o->json)
        print_json(groups, count, o);
    else if (o->stats.csv)
        print_csv(groups, count, o);
    else
        print_table(groups, count, o);
}

static ExitStatus report(const Catalog *catalog, const Worst *worst, const Options *o, Failure *failure) {
    Group *groups;
    const size_t count = find_groups(catalog, has_asked_size, &o->stats.sizes, &groups);
    ExitStatus status = count ? EXIT_ALL_OK : EXIT_REFUSED;
    if (status)
        describe_failure(failure, "there are no samples%s", o->stats.sizes.count ? " of the sizes in --sizes" : "");
    if (!status && !write_tables(groups, count, o, failure)) status = EXIT_FAILED;
    if (!status && o->stats.worst) report_worst(worst, groups, count, o);
    if (!status && !o->stats.worst) report_statistics(groups, count, o);
    free_groups(groups, count);
    return status;
}

ExitStatus run_stats(const Options *o, Failure *failure) {
    if (!(o->stats.bin * BINS_PER_UNIT > 0.5) || fabs(remainder(o->stats.bin * BINS_PER_UNIT, 1)) > 1e-6) {
        describe_failure(failure, "--bin must be a multiple of %g, the bin that barriers are kept in",
                         1.0 / BINS_PER_UNIT);
        return EXIT_REFUSED;
    }
    Catalog catalog = {0};
    Gathered gathered = {.worst.wanted = o->stats.worst};
    const bool read =
        may_write_tables(o, failure) && gather_results(&catalog, o->files, o->file_count, &gathered, failure);
    if (read && gathered.torn)
        fprintf(stderr, "teq: warning: a torn last line was left out of %" PRIu64 " of the files\n", gathered.torn);
    if (read && gathered.repeated && !o->quiet)
        fprintf(stderr, "teq: %" PRIu64 " repeated samples count once\n", gathered.repeated);
    if (read) warn_of_gaps(&catalog, o);
    if (read && !o->stats.pool) warn_of_pooling(separate_ensembles(&catalog));
    const ExitStatus status = read ? report(&catalog, &gathered.worst, o, failure) : EXIT_REFUSED;
    free_worst(&gathered.worst);
    free_catalog(&catalog);
    return status;
}
