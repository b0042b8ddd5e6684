// Resumes from a file of rows, and tidies it after --retry. Both stream, in constant memory.
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/row_keys.h"
#include "cli/store.h"

// A superseded row is of a file that an earlier release read as another problem. It never counts as done.
typedef enum { SUPERSEDED, FLAGGED, IMPRECISE, GOOD, GRADES } Grade;

typedef struct {
    RowReader reader;
    Row row;
    Series *series; // of the row, if the job wants that sample; an estimate and an exact row are of different jobs
} Scan;

// rel_error is printed to three digits.
static Grade grade_of(const Scan *scan, const Options *o) {
    const Row *row = &scan->row;
    if (row->key->is_superseded) return SUPERSEDED;
    return row->is_flagged ? FLAGGED : row->rel_error <= 1.005 * o->tolerance ? GOOD : IMPRECISE;
}

static bool next_job_row(Scan *scan, const Store *store) {
    static char of_another_job;
    RowReader *reader = &scan->reader;
    if (!next_row(reader, &scan->row)) return false;
    RowKey *key = scan->row.key;
    if (!key->meaning) {
        Series *series;
        if (!find_row_series(&store->session->catalog, &scan->row, store->style.is_foreign, &series,
                             &reader->failure)) {
            reader->failed =
                !refuse(&reader->failure, "line %" PRIu64 ": %s", reader->line_number, reader->failure.text);
            return false;
        }
        if (!series) key->is_superseded = (series = find_revised_series(&store->session->catalog, key->cell)) != NULL;
        key->meaning = series ? (void *)series : &of_another_job;
    }
    const bool is_of_job =
        key->meaning != &of_another_job && scan->row.is_estimate == store->session->options->estimate;
    scan->series = is_of_job && is_wanted(key->meaning, scan->row.sample) ? key->meaning : NULL;
    return true;
}

static bool has_line_end(const RowReader *reader) { return reader->line[reader->length - 1] == '\n'; }

// A last row with no line end is whole, unless it ends in a number that may have been cut. The job can write such a
// row again only if it is its own.
static bool next_whole_row(Scan *scan, const Store *store) {
    RowReader *reader = &scan->reader;
    if (!next_job_row(scan, store)) return false;
    if (has_line_end(reader)) return true;
    const bool has_columns = has_all_columns(&store->style, reader->line);
    if (has_columns && (!ends_in_number(&store->style) || reader->line[reader->length - 1] == '\r')) return true;
    reader->torn = true;
    if (has_columns && !scan->series)
        reader->failed =
            !refuse(&reader->failure,
                    "its last row has no line end, and its last number may be cut short: end the line, or delete it");
    return false;
}

// Only what a killed write can leave is dropped: the start of a row, or zeros.
static bool could_be_torn(const RowStyle *style, const char *line, size_t length) {
    for (size_t at = 0; at < style->columns && style->source[at] == INDEX_COLUMN; at++) {
        size_t index = strspn(line, "0123456789");
        index += line[index] == style->separator;
        line += index, length -= index;
    }
    length = strnlen(line, length);
    for (int model = 0; model < MODELS; model++) {
        const size_t name = strlen(MODEL_NAMES[model]);
        if (strncmp(line, MODEL_NAMES[model], length < name ? length : name) == 0 &&
            (length <= name || line[name] == style->separator))
            return true;
    }
    return false;
}

// Counts the job's rows of at least this grade as done, unless the sample is already.
static bool take_rows(Store *store, FILE *file, Grade least, Grade most, Failure *failure) {
    const Options *o = store->session->options;
    Scan scan = {0};
    const RowReader *r = &scan.reader;
    rewind(file);
    bool read = begin_rows(&scan.reader, file);
    for (store->lacks_line_end = read && !has_line_end(r); read && next_whole_row(&scan, store);) {
        const Grade grade = grade_of(&scan, o);
        if (store->style.is_foreign) follow_row(&store->style, r->line);
        store->lacks_line_end = !has_line_end(r);
        const bool is_first_sweep = most == GOOD;
        if (scan.series && is_first_sweep) {
            store->superseded += grade == SUPERSEDED;
            store->poor += grade == FLAGGED || grade == IMPRECISE;
        }
        Observation observation = observation_of(&scan.row);
        if (!o->ensemble.rare_decades) observation.log_weight = NAN;
        if (!scan.series || grade < least || grade > most || !count_row(scan.series, scan.row.sample, observation))
            continue;
        store->kept++;
        store->imprecise += grade == IMPRECISE;
    }
    store->kept_lines = r->line_number - 1;
    store->kept_size = ftell(file) - (r->torn ? (int64_t)r->length : 0);
    if (!read || r->failed)
        read = refuse(failure, "%s", r->failure.text);
    else if (r->has_other_headers)
        read = refuse(failure, "it joins files whose columns differ");
    else if (r->torn ? !could_be_torn(&store->style, r->line, r->length)
                     : !store->lacks_line_end && (fseek(file, -1, SEEK_END) || getc(file) != '\n'))
        read = refuse(failure, "its last line is no row of teq's");
    end_rows(&scan.reader);
    settle_catalog(&store->session->catalog);
    return read;
}

static bool is_torn_header(FILE *file, const Text *header) {
    char *start = zeroed(header->length, 1);
    const size_t got = fread(start, 1, header->length, file);
    const bool torn = got < header->length && memcmp(start, header->text, got) == 0;
    free(start);
    return torn;
}

// Names each option that adds columns.
static bool refuse_other_columns(Failure *failure) {
    const Columns all = find_columns(NULL, NULL, 1);
    Text options = {0};
    const char *named = "";
    EACH_COLUMN(column, all) {
        if (!column->option || strcmp(column->option, named) == 0) continue;
        named = column->option;
        add_text(&options, "--%.*s, ", (int)strcspn(named, " "), named);
    }
    describe_failure(failure, "it has other columns than this job's; does %s--times or --levels differ?", options.text);
    free(options.text);
    return false;
}

static bool read_style(Store *store, FILE *file, const Text *header, Failure *failure) {
    RowReader reader;
    rewind(file);
    const bool has_rows = begin_rows(&reader, file) && reader.header_number == 1;
    const bool fits = has_rows && find_row_style(&store->style, reader.header.text, reader.separator, header->text);
    end_rows(&reader);
    if (!has_rows) return refuse(failure, "it holds something other than teq's rows, in UTF-8 and under their header");
    return fits || refuse_other_columns(failure);
}

bool scan_rows(Store *store, FILE *file, Failure *failure) {
    const Options *o = store->session->options;
    Text header = {0};
    add_header(&header, &store->session->columns);
    const bool torn = is_torn_header(file, &header), read = torn || read_style(store, file, &header, failure);
    free(header.text);
    if (torn || !read) return read;
    // Good rows first, so that a sample with two rows counts by the better.
    return take_rows(store, file, GOOD, GOOD, failure) && (o->retry || !store->poor ||
                                                           (take_rows(store, file, IMPRECISE, IMPRECISE, failure) &&
                                                            take_rows(store, file, FLAGGED, FLAGGED, failure)));
}

// A sample's best row has the best grade and, within that, comes from this run.
enum { RANKS = 2 * GRADES, COPIED = RANKS, SETS };

static int rank_of(const Store *store, const Scan *scan) {
    return 2 * (int)grade_of(scan, store->session->options) + (scan->reader.line_number > store->kept_lines);
}

static bool is_best(SampleSet *set, int rank, uint64_t sample) {
    while (++rank < RANKS)
        if (has_sample(&set[rank], sample)) return false;
    return add_sample(&set[COPIED], sample);
}

// With no `copy`, notes each sample's ranks. With one, writes the rows that stay.
static bool sweep(Store *store, FILE *file, SampleSet *sets, const LockedFile *copy) {
    enum { BLOCK = 1 << 20 };
    Scan scan = {0};
    Text block = {0};
    rewind(file);
    bool sound = begin_rows(&scan.reader, file);
    add_bytes(&block, scan.reader.line, scan.reader.length);
    while (sound && next_whole_row(&scan, store)) {
        SampleSet *set = scan.series ? sets + scan.series->index * SETS : NULL;
        if (set && !copy) add_sample(&set[rank_of(store, &scan)], scan.row.sample);
        if (copy && (!set || is_best(set, rank_of(store, &scan), scan.row.sample)))
            add_bytes(&block, scan.reader.line, scan.reader.length);
        if (copy && block.length > BLOCK)
            sound = write_all(copy->descriptor, block.text, block.length), block.length = 0;
    }
    sound = sound && !scan.reader.failed && (!copy || write_all(copy->descriptor, block.text, block.length));
    end_rows(&scan.reader);
    free(block.text);
    return sound;
}

bool drop_replaced_rows(Store *store, Failure *failure) {
    const size_t count = store->session->catalog.count * SETS;
    FILE *file = fopen(store->file.path, "rb");
    if (!file) return refuse(failure, "cannot read %s: %s", store->name, strerror(errno));
    SampleSet *sets = zeroed(count, sizeof *sets);
    LockedFile copy;
    const bool done = begin_replacement(&store->file, &copy, failure) &&
                      end_replacement(&store->file, &copy,
                                      sweep(store, file, sets, NULL) && sweep(store, file, sets, &copy), failure);
    for (size_t i = 0; i < count; i++) free_sample_set(&sets[i]);
    free(sets);
    fclose(file);
    return done;
}
