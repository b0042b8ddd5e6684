// teq stats: a table, JSON and a histogram of each group.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/wording.h"
#include "io/files.h"
#include "stats/gather.h"
#include "stats/json.h"

static const char HISTOGRAM_HEADER[] = "model,T,rule,disorder,size,barrier,count,Q,u,Q_rescaled\n";

static bool has_asked_size(const Series *series, const void *context) {
    const List *sizes = context;
    for (size_t i = 0; i < sizes->count; i++)
        if (sizes->value[i] == strtod(series->cell[KEY_SIZE], NULL)) return true;
    return sizes->count == 0;
}

static TailRange tail_range(const Options *o) { return (TailRange){o->tail[0], o->tail[1], o->bin}; }

// The slope from the size before.
static Exponent local_psi(const Group *group, size_t i) {
    return fit_power_law(group->sizes + i - (i > 0), i ? 2 : 1, mean_of);
}

static Exponent implied_width(Exponent eta) {
    return (Exponent){.value = 1 - 1 / eta.value, .error = eta.error / (eta.value * eta.value)};
}

// Returns the new member, or NULL for a null.
static json_object *put_exponent(json_object *object, const char *key, Exponent e, bool fitted) {
    if (isnan(e.value)) {
        json_object_object_add(object, key, NULL);
        return NULL;
    }
    json_object *member = put_object(object, key);
    put_number(member, "value", e.value);
    put_number(member, "error", e.error);
    if (!fitted) return member;
    put_number(member, "chi2", e.chi2);
    put_count(member, "dof", (uint64_t)e.dof);
    put_number(member, "a", e.a);
    return member;
}

static void put_eta(json_object *object, Exponent eta) {
    json_object *member = put_exponent(object, "eta", eta, true);
    if (member) put_number(member, "b", eta.b);
}

static void put_estimate(json_object *object, const char *key, const char *error_key, Estimate e) {
    put_number(object, key, e.value);
    put_number(object, error_key, e.error);
}

static void put_group(json_object *object, const Group *g, const Options *o) {
    put_string(object, "model", g->cell[KEY_MODEL]);
    put_number(object, "T", *g->cell[KEY_TEMPERATURE] ? strtod(g->cell[KEY_TEMPERATURE], NULL) : NAN);
    put_string(object, "rule", g->cell[KEY_RULE]);
    put_string(object, "disorder", g->cell[KEY_DISORDER]);
    json_object *sizes = put_array(object, "sizes");
    uint64_t flagged = 0;
    for (size_t i = 0; i < g->size_count; i++) {
        const Tally *t = &g->sizes[i].tally;
        json_object *size = push_object(sizes);
        put_number(size, "size", g->sizes[i].size);
        put_count(size, "samples", t->samples);
        put_count(size, "flagged", t->flagged);
        put_count(size, "without_bound", t->samples - t->count);
        put_estimate(size, "mean", "mean_error", mean_of(t));
        put_estimate(size, "width", "width_error", width_of(t));
        put_estimate(size, "skewness", "skewness_error", skewness_of(t));
        put_exponent(size, "psi", local_psi(g, i), false);
        put_eta(size, fit_tail(&g->sizes[i], 1, tail_range(o)));
        flagged += t->flagged;
    }
    const Exponent eta = fit_tail(g->sizes, g->size_count, tail_range(o));
    put_count(object, "flagged", flagged);
    put_exponent(object, "psi", fit_power_law(g->sizes, g->size_count, mean_of), true);
    put_exponent(object, "psi_width", fit_power_law(g->sizes, g->size_count, width_of), true);
    put_eta(object, eta);
    put_exponent(object, "psi_width_from_eta", implied_width(eta), false);
    json_object *tail = put_object(object, "tail");
    put_number(tail, "from", o->tail[0]);
    put_number(tail, "to", o->tail[1]);
}

static void print_json(const Group *groups, size_t count, const Options *o) {
    json_object *root = must_have(json_object_new_object()), *list = put_array(root, "groups");
    for (size_t i = 0; i < count; i++) put_group(push_object(list), &groups[i], o);
    puts(json_text(root, true));
    json_object_put(root);
}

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

static void add_histogram(Text *csv, const Group *g, const Size *size, int64_t fine_bins) {
    const Tally *t = &size->tally;
    const char *cells[] = {g->cell[KEY_MODEL], g->cell[KEY_TEMPERATURE], g->cell[KEY_RULE], g->cell[KEY_DISORDER]};
    const double bin = (double)fine_bins / BINS_PER_UNIT, width = width_of(t).value > 0 ? width_of(t).value : NAN;
    uint64_t count = 0, passed = 0;
    for (int64_t fine = t->first_bin; passed < t->count; fine++) {
        if (fine - t->first_bin < (int64_t)t->bins) count += t->histogram[fine - t->first_bin];
        if ((fine + 1) % fine_bins || count + passed == 0) continue;
        const double barrier = (double)(fine + 1) / BINS_PER_UNIT - bin / 2,
                     density = (double)count / ((double)t->count * bin);
        char u[NUMBER_SIZE], rescaled[NUMBER_SIZE];
        *write_number(u, (barrier - t->mean) / width, ROW_DIGITS) =
            *write_number(rescaled, density * width, ROW_DIGITS) = 0;
        add_cells(csv, cells, 4);
        add_text(csv, "%.0f,%.12g,%" PRIu64 ",%.12g,%s,%s\n", size->size, barrier, count, density, u, rescaled);
        passed += count;
        count = 0;
    }
}

// A slip such as `--histogram *.csv` must not cost a file of rows.
static bool may_overwrite(const char *path, Failure *failure) {
    char start[sizeof HISTOGRAM_HEADER] = "";
    Held file;
    FILE *old = hold_file(&file, path, true, failure) && file.path ? fopen(path, "rb") : NULL;
    const size_t got = old ? fread(start, 1, sizeof start - 1, old) : 0;
    if (old) fclose(old);
    release_file(&file);
    return got == 0 || strcmp(start, HISTOGRAM_HEADER) == 0 ||
           refuse(failure, "--histogram: %s holds something else, and is left as it is", path);
}

static bool write_histogram(const Group *groups, size_t count, const Options *o, Failure *failure) {
    Text csv = {0};
    add_text(&csv, "%s", HISTOGRAM_HEADER);
    for (const Group *g = groups; g < groups + count; g++)
        for (size_t i = 0; i < g->size_count; i++)
            add_histogram(&csv, g, &g->sizes[i], llround(o->bin * BINS_PER_UNIT));
    const bool written = write_file(o->histogram, csv.text, csv.length, NULL, 0, failure);
    free(csv.text);
    return written;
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

static ExitStatus report(const Catalog *catalog, const Options *o, Failure *failure) {
    Group *groups;
    const size_t count = find_groups(catalog, has_asked_size, &o->sizes, &groups);
    ExitStatus status = count ? EXIT_ALL_OK : EXIT_REFUSED;
    if (status) describe_failure(failure, "there are no samples%s", o->sizes.count ? " of the sizes in --sizes" : "");
    if (!status && o->histogram && !write_histogram(groups, count, o, failure)) status = EXIT_FAILED;
    if (!status && o->json) print_json(groups, count, o);
    for (size_t i = 0; !status && !o->json && i < count; i++) {
        if (i) putchar('\n');
        print_group(&groups[i], o);
    }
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
    Gathered gathered = {0};
    const bool read = (!o->histogram || may_overwrite(o->histogram, failure)) &&
                      gather_results(&catalog, o->files, o->file_count, &gathered, failure);
    if (read && gathered.torn)
        fprintf(stderr, "teq: warning: a torn last line was left out of %" PRIu64 " of the files\n", gathered.torn);
    if (read && gathered.repeated && !o->quiet)
        fprintf(stderr, "teq: %" PRIu64 " repeated samples count once\n", gathered.repeated);
    if (read) warn_of_gaps(&catalog, o);
    const ExitStatus status = read ? report(&catalog, o, failure) : EXIT_REFUSED;
    free_catalog(&catalog);
    return status;
}
