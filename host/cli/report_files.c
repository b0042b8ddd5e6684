// The distributions of barriers, and their tails, as files of CSV.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/reports.h"
#include "support/files.h"

#define SIZE_NAMES "model,T,rule,disorder,size,barrier,"
static const char HISTOGRAM_HEADER[] = SIZE_NAMES "count,Q,u,Q_rescaled";
static const char SURVIVAL_HEADER[] = SIZE_NAMES "P,P_error,count,effective_samples";

// Fine bins, taken together.
typedef struct {
    uint64_t count;
    Weights weights;
} Bin;

typedef struct {
    Bin *bin; // from the first that holds a sample to the last
    size_t count;
    double first_edge, width;
} Bins;

static Bins coarse_bins(const Tally *t, double wanted_width) {
    const int64_t fine_bins = llround(wanted_width * BINS_PER_UNIT);
    Bins bins = {.width = (double)fine_bins / BINS_PER_UNIT};
    int64_t first = 0;
    for (size_t i = 0; i < t->bins; i++) {
        if (t->histogram[i] == 0) continue;
        const int64_t place = (int64_t)floor((double)(t->first_bin + (int64_t)i) / (double)fine_bins);
        if (bins.count == 0) first = place;
        while ((int64_t)bins.count <= place - first) APPEND(bins.bin, bins.count) = (Bin){0};
        bins.bin[place - first].count += t->histogram[i];
        add_weights(&bins.bin[place - first].weights, weights_in(t, i));
    }
    bins.first_edge = (double)first;
    return bins;
}

static void begin_line(Text *csv, const Group *g, const Size *size, const Bins *bins, double place) {
    const char *cells[] = {g->cell[KEY_MODEL], g->cell[KEY_TEMPERATURE], g->cell[KEY_RULE], g->cell[KEY_DISORDER]};
    add_cells(csv, cells, 4);
    add_text(csv, "%.0f,%.12g", size->size, (bins->first_edge + place) * bins->width);
}

static void add_number(Text *csv, double value) {
    char cell[NUMBER_SIZE];
    *write_number(cell, value, ROW_DIGITS) = 0;
    add_text(csv, ",%s", cell);
}

static void add_histogram(Text *csv, const Group *g, const Size *size, Bins bins, bool with_errors) {
    const Tally *t = &size->tally;
    const double deviation = width_of(t).value, width = deviation > 0 ? deviation : NAN;
    for (size_t i = 0; i < bins.count; i++) {
        const ValueWithError share = share_of(t, bins.bin[i].weights);
        begin_line(csv, g, size, &bins, (double)i + 0.5);
        add_text(csv, ",%" PRIu64, bins.bin[i].count);
        add_number(csv, share.value / bins.width);
        add_number(csv, ((bins.first_edge + (double)i + 0.5) * bins.width - t->mean) / width);
        add_number(csv, share.value / bins.width * width);
        if (with_errors) add_number(csv, share.error / bins.width);
        add_text(csv, "\n");
    }
}

// It spoils the bins, as each takes in those above it.
static void add_survival(Text *csv, const Group *g, const Size *size, Bins bins) {
    for (size_t i = bins.count; i > 1; i--) {
        bins.bin[i - 2].count += bins.bin[i - 1].count;
        add_weights(&bins.bin[i - 2].weights, bins.bin[i - 1].weights);
    }
    for (size_t i = 0; i < bins.count; i++) {
        const ValueWithError share = i ? share_of(&size->tally, bins.bin[i].weights) : (ValueWithError){1, 0};
        begin_line(csv, g, size, &bins, (double)i);
        add_number(csv, share.value);
        add_number(csv, share.error);
        add_text(csv, ",%" PRIu64 ",%.6g\n", bins.bin[i].count, effective_samples(bins.bin[i].weights));
    }
}

static bool may_replace(const char *path, const char *option, const char *header, Failure *failure) {
    char start[sizeof SURVIVAL_HEADER + sizeof HISTOGRAM_HEADER] = "";
    LockedFile file;
    FILE *old = hold_file(&file, path, true, failure) && file.path ? fopen(path, "rb") : NULL;
    const size_t got = old ? fread(start, 1, strlen(header), old) : 0;
    if (old) fclose(old);
    release_file(&file);
    return got == 0 || strcmp(start, header) == 0 ||
           refuse(failure, "%s: %s holds something else, and is left as it is", option, path);
}

bool may_write_tables(const Options *o, Failure *failure) {
    if (o->stats.histogram && o->stats.survival && strcmp(o->stats.histogram, o->stats.survival) == 0)
        return refuse(failure, "--histogram and --survival name the same file");
    return (!o->stats.histogram || may_replace(o->stats.histogram, "--histogram", HISTOGRAM_HEADER, failure)) &&
           (!o->stats.survival || may_replace(o->stats.survival, "--survival", SURVIVAL_HEADER, failure));
}

// Counts give no error for a weighted histogram, which therefore has a column for that.
bool write_tables(const Group *groups, size_t count, const Options *o, Failure *failure) {
    Text histogram = {0}, survival = {0};
    bool has_weights = false;
    for (const Group *g = groups; g < groups + count; g++) has_weights |= g->sizes->tally.is_weighted;
    add_text(&histogram, "%s%s\n", HISTOGRAM_HEADER, has_weights ? ",Q_error" : "");
    add_text(&survival, "%s\n", SURVIVAL_HEADER);
    for (const Group *g = groups; (o->stats.histogram || o->stats.survival) && g < groups + count; g++)
        for (const Size *size = g->sizes; size < g->sizes + g->size_count; size++) {
            const Bins bins = coarse_bins(&size->tally, o->stats.bin);
            add_histogram(&histogram, g, size, bins, has_weights);
            add_survival(&survival, g, size, bins);
            free(bins.bin);
        }
    const bool written =
        (!o->stats.histogram || write_file(o->stats.histogram, histogram.text, histogram.length, NULL, 0, failure)) &&
        (!o->stats.survival || write_file(o->stats.survival, survival.text, survival.length, NULL, 0, failure));
    free(histogram.text), free(survival.text);
    return written;
}
