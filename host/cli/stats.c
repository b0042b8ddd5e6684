// teq stats: gathers rows and summaries, and reports on each group.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/reports.h"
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
        if (!gaps.count || !has_asked_size(series, &o->sizes) || found++ >= MOST_SHOWN) continue;
        fprintf(stderr,
                "teq: warning: %.*s has gaps: %" PRIu64 " of the samples %" PRIu64 " to %" PRIu64
                " are missing, such as %" PRIu64 "; is a shard lost?\n",
                (int)strlen(series->key) - 1, series->key, gaps.count, gaps.first, gaps.last, gaps.first_missing);
    }
    if (found > MOST_SHOWN) fprintf(stderr, "teq: warning: %zu more series have gaps\n", found - MOST_SHOWN);
}

static void report_worst(const Worst *worst, const Group *groups, size_t count) {
    uint64_t without_bound = 0;
    for (const Group *g = groups; g < groups + count; g++)
        for (size_t i = 0; i < g->size_count; i++) without_bound += g->sizes[i].tally.samples - g->sizes[i].tally.count;
    if (without_bound)
        fprintf(stderr,
                "teq: warning: %" PRIu64 " flagged samples have no barrier and are left out, but may be the worst\n",
                without_bound);
    if (worst->lacks_rows)
        fprintf(stderr, "teq: warning: a summary keeps only its %d highest barriers\n", MOST_NOTED_LARGEST);
    print_worst(stdout, worst, groups, count);
}

static ExitStatus report(const Catalog *catalog, const Worst *worst, const Options *o, Failure *failure) {
    Group *groups;
    const size_t count = find_groups(catalog, has_asked_size, &o->sizes, &groups);
    ExitStatus status = count ? EXIT_ALL_OK : EXIT_REFUSED;
    if (status) describe_failure(failure, "there are no samples%s", o->sizes.count ? " of the sizes in --sizes" : "");
    if (!status && o->histogram && !write_histogram(groups, count, o, failure)) status = EXIT_FAILED;
    if (!status && o->worst) report_worst(worst, groups, count);
    if (!status && !o->worst) (o->json ? print_json : o->csv ? print_csv : print_table)(groups, count, o);
    free_groups(groups, count);
    return status;
}

ExitStatus run_stats(const Options *o, Failure *failure) {
    if (!(o->bin * BINS_PER_UNIT > 0.5) || fabs(remainder(o->bin * BINS_PER_UNIT, 1)) > 1e-6) {
        describe_failure(failure, "--bin must be a multiple of %g, the bin that barriers are kept in",
                         1.0 / BINS_PER_UNIT);
        return EXIT_REFUSED;
    }
    Catalog catalog = {0};
    Gathered gathered = {.worst.wanted = o->worst};
    const bool read = (!o->histogram || may_write_histogram(o->histogram, failure)) &&
                      gather_results(&catalog, o->files, o->file_count, &gathered, failure);
    if (read && gathered.torn)
        fprintf(stderr, "teq: warning: a torn last line was left out of %" PRIu64 " of the files\n", gathered.torn);
    if (read && gathered.repeated && !o->quiet)
        fprintf(stderr, "teq: %" PRIu64 " repeated samples count once\n", gathered.repeated);
    if (read) warn_of_gaps(&catalog, o);
    const ExitStatus status = read ? report(&catalog, &gathered.worst, o, failure) : EXIT_REFUSED;
    free_worst(&gathered.worst);
    free_catalog(&catalog);
    return status;
}
