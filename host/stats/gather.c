// Counts each sample of any mix of row files and summaries once.
// Of a sample's rows the best counts. Good rows are tallied as they stream past; the others wait in a
// temporary file, and are tallied afterwards from better to worse. So memory does not grow with the rows.
#include "stats/gather.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "rows/row_reader.h"
#include "stats/summary.h"

enum { GOOD, ESTIMATED = 10, FLAGGED_WITH_BOUND = 20, FLAGGED_WITHOUT_BOUND, GRADES };

// In the temporary file, the values of its added columns follow it; and for --worst its line.
typedef struct {
    size_t series;
    uint64_t sample;
    Observation observation;
    int64_t grade;
    uint32_t header, line_length;
    size_t first_name, added; // among those of the gathering
} Waiting;

typedef struct {
    const Series *series;
    const char *path;
    size_t origin;
} Part;

typedef struct {
    Catalog *catalog;
    Gathered *gathered;
    Failure *failure;
    FILE *waiting;
    unsigned grades; // those that wait
    char **names;    // of the added columns of each header in turn
    size_t name_count;
    const Series *mixed; // one that has met samples of the other kind, weighted or plain
} Gathering;

// One grade for each decade of error above the default tolerance. Estimates follow, with one for each factor of 2.
static int grade_of(const Row *row) {
    if (row->is_flagged) return isnan(row->barrier.value) ? FLAGGED_WITHOUT_BOUND : FLAGGED_WITH_BOUND;
    if (row->is_estimate)
        return (int)fmax(fmin(FLAGGED_WITH_BOUND - 1 + log2(row->rel_error), FLAGGED_WITH_BOUND - 1), ESTIMATED);
    return row->rel_error <= 1e-8 ? GOOD : (int)fmin(ceil(log10(row->rel_error) + 8), ESTIMATED - 1);
}

static void count_once(Gathering *g, const Waiting *row, const double *added, char *line) {
    Series *series = g->catalog->series[row->series];
    if (!is_of_kind(&series->tally, !isnan(row->observation.log_weight))) g->mixed = series;
    if (g->mixed) return;
    const bool is_new = count_row(series, row->sample, row->observation);
    g->gathered->repeated += !is_new;
    for (size_t i = 0; is_new && i < row->added; i++)
        // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the row's header has added its names
        add_to_mean(&series->means, i, g->names[row->first_name + i], added[i], row->observation.log_weight);
    if (is_new && row->line_length)
        offer_row(&g->gathered->worst, (RankedRow){series, row->sample, row->observation.barrier, row->header, line});
}

static bool put_off(Gathering *g, const Waiting *row, const double *added, const char *line) {
    if (!g->waiting) g->waiting = tmpfile();
    return g->waiting && fwrite(row, sizeof *row, 1, g->waiting) == 1 &&
           fwrite(added, sizeof *added, row->added, g->waiting) == row->added &&
           fwrite(line, 1, row->line_length, g->waiting) == row->line_length;
}

static bool take_up(Gathering *g, Waiting *row, double *added, Text *line) {
    if (fread(row, sizeof *row, 1, g->waiting) != 1) return false;
    if (fread(added, sizeof *added, row->added, g->waiting) != row->added) return false;
    char *text = text_room(line, row->line_length);
    text[row->line_length] = 0;
    return fread(text, 1, row->line_length, g->waiting) == row->line_length;
}

static bool gather_rows(Gathering *g, FILE *file) {
    Worst *worst = &g->gathered->worst;
    RowReader reader;
    bool read = begin_whole_rows(&reader, file), kept = true;
    uint64_t header_number = 0;
    uint32_t header = 0;
    for (Row row; read && kept && next_row(&reader, &row); header_number = reader.header_number) {
        if (!row.key->meaning) row.key->meaning = find_series(g->catalog, (const char *const *)row.key->cell, true);
        if (worst->wanted && header_number != reader.header_number)
            header = (uint32_t)note_header(worst, reader.header.text, reader.separator);
        for (size_t i = 0; header_number != reader.header_number && i < reader.added; i++) {
            char *name = formatted("%s", reader.added_name[i]);
            APPEND(g->names, g->name_count) = name;
        }
        const Waiting waiting = {((const Series *)row.key->meaning)->index,
                                 row.sample,
                                 observation_of(&row),
                                 grade_of(&row),
                                 header,
                                 worst->wanted ? (uint32_t)reader.length : 0,
                                 g->name_count - reader.added,
                                 reader.added};
        g->grades |= 1U << waiting.grade;
        if (waiting.grade == GOOD)
            count_once(g, &waiting, row.added, reader.line);
        else
            kept = put_off(g, &waiting, row.added, reader.line);
    }
    g->gathered->torn += reader.torn;
    if (!read || reader.failed) read = refuse(g->failure, "%s", reader.failure.text);
    end_rows(&reader);
    return read && (kept || refuse(g->failure, "cannot write a temporary file: %s", strerror(errno)));
}

static bool count_waiting_rows(Gathering *g) {
    for (int grade = GOOD + 1; grade < GRADES; grade++) {
        if (!(g->grades >> grade & 1)) continue;
        if (fflush(g->waiting) || fseek(g->waiting, 0, SEEK_SET))
            return refuse(g->failure, "cannot write a temporary file: %s", strerror(errno));
        Text line = {0};
        double added[MOST_ROW_COLUMNS];
        for (Waiting row; take_up(g, &row, added, &line);)
            if (row.grade == grade) count_once(g, &row, added, line.text);
        free(line.text);
    }
    return true;
}

static int larger_first(const void *first, const void *second) {
    const Part *x = first, *y = second;
    const uint64_t a = x->series->tally.samples, b = y->series->tally.samples;
    const bool x_is_exact = x->series->tally.estimated == 0, y_is_exact = y->series->tally.estimated == 0;
    if (x_is_exact != y_is_exact) return x_is_exact ? -1 : 1;
    if (a != b) return a < b ? 1 : -1;
    if (x->series->tally.flagged != y->series->tally.flagged)
        return x->series->tally.flagged < y->series->tally.flagged ? -1 : 1;
    return (x->series->worst_error > y->series->worst_error) - (x->series->worst_error < y->series->worst_error);
}

// A summary cannot be taken apart, so it must be all new or all known.
static bool merge_part(Gathering *g, const Part *part) {
    const Series *from = part->series;
    Series *into = find_series(g->catalog, (const char *const *)from->cell, true);
    if (!is_of_kind(&into->tally, from->tally.is_weighted)) g->mixed = into;
    if (g->mixed) return true;
    teq_range *run = list_runs(&from->done);
    uint64_t missing = 0;
    for (size_t i = 0; i < from->done.runs; i++) missing += count_missing(&into->done, run[i]);
    for (size_t i = 0; missing == from->tally.samples && i < from->done.runs; i++) add_range(&into->done, run[i]);
    free(run);
    if (missing == from->tally.samples) merge_tallies(&into->tally, &from->tally);
    if (missing == from->tally.samples && g->gathered->worst.wanted) offer_summary(&g->gathered->worst, into, from);
    if (missing == 0) g->gathered->repeated += from->tally.samples;
    return missing == 0 || missing == from->tally.samples ||
           refuse(g->failure, "%s: its samples of %s size %s overlap in part with another summary's", part->path,
                  from->cell[KEY_MODEL], from->cell[KEY_SIZE]);
}

// Closes the file. Those that a spreadsheet or PowerShell saves in UTF-16 are small enough to be decoded at once.
static FILE *reopen_as_utf8(FILE *file, Failure *failure) {
    enum { BLOCK = 1 << 16 };
    Text bytes = {0}, text = {0};
    for (size_t got = BLOCK; got == BLOCK; bytes.length += got) got = fread(text_room(&bytes, BLOCK), 1, BLOCK, file);
    FILE *decoded = NULL;
    if (ferror(file)) {
        describe_failure(failure, "%s", strerror(errno));
    } else if (decode_text(&text, bytes.text, bytes.length, failure)) {
        decoded = must_have(fmemopen(NULL, text.length + 1, "w+"));
        fwrite(text.text, 1, text.length, decoded);
        fseek(decoded, 0, SEEK_SET);
    }
    fclose(file);
    free(bytes.text), free(text.text);
    return decoded;
}

static FILE *open_input(const char *path, Failure *failure) {
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!file) {
        describe_failure(failure, "%s", strerror(errno));
        return NULL;
    }
    const int first = ungetc(getc(file), file);
    const bool has_wide_mark = first == 0xFF || first == 0xFE;
    return has_wide_mark ? reopen_as_utf8(file, failure) : file;
}

// Leaves the first character that is neither a blank nor a byte-order mark unread.
static bool is_summary(FILE *file) {
    int c = getc(file);
    while (c > 0 && strchr("\xEF\xBB\xBF \r\n", c)) c = getc(file);
    ungetc(c, file);
    return c == '{';
}

// Summaries go first, so that rows can be left out where a summary has them. A pipe stays open meanwhile.
static bool gather_summaries(Gathering *g, const char *const *paths, size_t count, FILE **piped, bool *has_rows) {
    Catalog *summaries = zeroed(count, sizeof *summaries);
    Part *parts = NULL;
    size_t part_count = 0;
    bool read = true;
    for (size_t i = 0; read && i < count; i++) {
        FILE *file = open_input(paths[i], g->failure);
        const bool seekable = file && fileno(file) > STDIN_FILENO && ftell(file) == 0;
        has_rows[i] = file && !is_summary(file);
        if (!file || (!has_rows[i] && !read_summary(&summaries[i], file, g->failure)))
            read = refuse(g->failure, "%s: %s", paths[i], g->failure->text);
        for (size_t j = 0; j < summaries[i].count; j++)
            APPEND(parts, part_count) = (Part){summaries[i].series[j], paths[i], i};
        if (has_rows[i] && !seekable)
            piped[i] = file;
        else if (file)
            fclose(file);
    }
    for (size_t i = 0; read && i < part_count; i++)
        find_series(g->catalog, (const char *const *)parts[i].series->cell, true)->origin = parts[i].origin;
    if (part_count) qsort(parts, part_count, sizeof *parts, larger_first);
    for (size_t i = 0; read && i < part_count; i++) read = merge_part(g, &parts[i]);
    for (size_t i = 0; i < count; i++) free_catalog(&summaries[i]);
    free(summaries), free(parts);
    return read;
}

bool gather_results(Catalog *catalog, const char *const *paths, size_t count, Gathered *gathered, Failure *failure) {
    Gathering g = {.catalog = catalog, .gathered = gathered, .failure = failure};
    FILE **piped = zeroed(count, sizeof(FILE *));
    bool *has_rows = zeroed(count, sizeof *has_rows), read = gather_summaries(&g, paths, count, piped, has_rows);
    for (size_t i = 0; i < count; i++) {
        FILE *file = piped[i] || !read || !has_rows[i] ? piped[i] : open_input(paths[i], failure);
        const size_t known = catalog->count;
        if (read && has_rows[i] && !(file && gather_rows(&g, file)))
            read = refuse(failure, "%s: %s", paths[i], failure->text);
        if (file) fclose(file);
        for (size_t k = known; k < catalog->count; k++) catalog->series[k]->origin = i;
    }
    read = read && count_waiting_rows(&g);
    if (read && (g.mixed || (g.mixed = find_mixed_series(catalog))))
        read = refuse(failure, "of the samples of %s %s, some have a log_weight and some have none",
                      g.mixed->cell[KEY_MODEL], g.mixed->cell[KEY_DISORDER]);
    settle_catalog(catalog);
    if (g.waiting) fclose(g.waiting);
    for (size_t i = 0; i < g.name_count; i++) free(g.names[i]);
    free(g.names), free(piped), free(has_rows);
    return read;
}
