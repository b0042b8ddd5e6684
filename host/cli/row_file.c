// Resumes from a file of rows, and tidies it after --retry. Both stream, in constant memory.
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/store.h"

typedef enum { FLAGGED, IMPRECISE, GOOD, GRADES } Grade;

// rel_error is printed to three digits.
static Grade grade_of(const Row *row, const Options *o) {
    return !row->ok ? FLAGGED : row->rel_error <= 1.005 * o->tolerance ? GOOD : IMPRECISE;
}

typedef struct {
    RowReader reader;
    Row row;
    Series *series; // of the row, if the job wants that sample
    Series *of_key;
    int64_t end; // of the row
} Scan;

static bool next_whole_row(Scan *scan, Catalog *catalog) {
    RowReader *reader = &scan->reader;
    if (!next_row(reader, &scan->row)) return false;
    if ((reader->torn = reader->line[reader->length - 1] != '\n')) return false;
    if (!scan->row.same_key) scan->of_key = find_series(catalog, scan->row.key, false);
    scan->series = scan->of_key && is_wanted(scan->of_key, scan->row.sample) ? scan->of_key : NULL;
    scan->end += (int64_t)reader->length;
    return true;
}

// Only what a killed write can leave is dropped: the start of a row, or zeros.
static bool could_be_torn(const char *line, size_t length) {
    length = strnlen(line, length);
    for (int command = 0; command <= COMMAND_CHAIN; command++) {
        const size_t name = strlen(COMMAND_NAMES[command]);
        if (strncmp(line, COMMAND_NAMES[command], length < name ? length : name) == 0 &&
            (length <= name || line[name] == ','))
            return true;
    }
    return false;
}

// Counts the job's rows of at least this grade as done, unless the sample is already.
static bool take_rows(Store *store, FILE *file, Grade least, Grade most, Failure *failure) {
    const Options *o = store->session->options;
    Scan scan = {0};
    rewind(file);
    bool read = begin_rows(&scan.reader, file);
    while (read && next_whole_row(&scan, &store->session->catalog)) {
        const Grade grade = grade_of(&scan.row, o);
        store->poor += scan.series && grade < GOOD && most == GOOD;
        if (!scan.series || grade < least || grade > most || !add_sample(&scan.series->done, scan.row.sample)) continue;
        tally_sample(&scan.series->tally, scan.row.barrier, grade == FLAGGED);
        store->kept++;
        store->imprecise += grade == IMPRECISE;
    }
    const RowReader *r = &scan.reader;
    store->kept_size = ftell(file) - (r->torn ? (int64_t)r->length : 0);
    if (!read || r->failed)
        read = refuse(failure, "%s", r->failure.text);
    else if (r->torn ? !could_be_torn(r->line, r->length) : fseek(file, -1, SEEK_END) || getc(file) != '\n')
        read = refuse(failure, "its last line is no row of teq's");
    end_rows(&scan.reader);
    return read;
}

bool scan_rows(Store *store, FILE *file, Failure *failure) {
    const Options *o = store->session->options;
    Text header = {0};
    add_header(&header, (int)o->levels, o->certify);
    char *start = zeroed(header.length + 4, 1);
    const size_t got = fread(start, 1, header.length + 3, file), names = header.length - 1;
    const char *line = start + (strncmp(start, "\xEF\xBB\xBF", 3) == 0 ? 3 : 0);
    const bool torn_header = got <= names && memcmp(start, header.text, got) == 0;
    const bool same = strncmp(line, header.text, names) == 0 && (line[names] == '\n' || line[names] == '\r');
    const bool teq_rows = strncmp(line, header.text, strlen("model,size,T,rule")) == 0;
    free(start), free(header.text);
    if (torn_header) return true;
    if (!same)
        return refuse(failure, teq_rows ? "it has other columns than this job's; does --levels or --certify differ?"
                                        : "it holds something other than teq's rows");
    // Good rows first, so that a sample with two rows counts by the better.
    return take_rows(store, file, GOOD, GOOD, failure) && (o->retry || !store->poor ||
                                                           (take_rows(store, file, IMPRECISE, IMPRECISE, failure) &&
                                                            take_rows(store, file, FLAGGED, FLAGGED, failure)));
}

// A sample's best row has the best grade and, within that, comes from this run.
enum { RANKS = 2 * GRADES, COPIED = RANKS, SETS };

static int rank_of(const Store *store, const Scan *scan) {
    return 2 * (int)grade_of(&scan->row, store->session->options) + (scan->end > store->kept_size);
}

static bool is_best(SampleSet *set, int rank, uint64_t sample) {
    while (++rank < RANKS)
        if (has_sample(&set[rank], sample)) return false;
    return add_sample(&set[COPIED], sample);
}

// With no `copy`, notes each sample's ranks. With one, writes the rows that stay.
static bool sweep(Store *store, FILE *file, SampleSet *sets, const Held *copy) {
    enum { BLOCK = 1 << 20 };
    Scan scan = {0};
    Text block = {0};
    rewind(file);
    bool sound = begin_rows(&scan.reader, file);
    add_bytes(&block, scan.reader.line, scan.reader.length);
    for (scan.end = ftell(file); sound && next_whole_row(&scan, &store->session->catalog);) {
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
    Held copy;
    const bool done = begin_replacement(&store->file, &copy, failure) &&
                      end_replacement(&store->file, &copy,
                                      sweep(store, file, sets, NULL) && sweep(store, file, sets, &copy), failure);
    for (size_t i = 0; i < count; i++) free_sample_set(&sets[i]);
    free(sets);
    fclose(file);
    return done;
}
