// The distributions of barriers, as CSV.
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/reports.h"
#include "io/files.h"

static const char HISTOGRAM_HEADER[] = "model,T,rule,disorder,size,barrier,count,Q,u,Q_rescaled\n";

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

bool may_write_histogram(const char *path, Failure *failure) {
    char start[sizeof HISTOGRAM_HEADER] = "";
    Held file;
    FILE *old = hold_file(&file, path, true, failure) && file.path ? fopen(path, "rb") : NULL;
    const size_t got = old ? fread(start, 1, sizeof start - 1, old) : 0;
    if (old) fclose(old);
    release_file(&file);
    return got == 0 || strcmp(start, HISTOGRAM_HEADER) == 0 ||
           refuse(failure, "--histogram: %s holds something else, and is left as it is", path);
}

bool write_histogram(const Group *groups, size_t count, const Options *o, Failure *failure) {
    Text csv = {0};
    add_text(&csv, "%s", HISTOGRAM_HEADER);
    for (const Group *g = groups; g < groups + count; g++)
        for (size_t i = 0; i < g->size_count; i++)
            add_histogram(&csv, g, &g->sizes[i], llround(o->bin * BINS_PER_UNIT));
    const bool written = write_file(o->histogram, csv.text, csv.length, NULL, 0, failure);
    free(csv.text);
    return written;
}
