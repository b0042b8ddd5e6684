// Opens, appends to and saves a job's results.
#include "cli/store.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/row_keys.h"
#include "stats/summary.h"

enum { SAVE_SECONDS = 60 };

static bool load_summary(Store *store, FILE *file, Failure *failure) {
    Catalog *catalog = &store->session->catalog;
    if (!read_summary(catalog, file, failure)) return false;
    for (size_t i = 0; i < catalog->count; i++) {
        Series *series = catalog->series[i];
        if (!series->in_job && find_revised_series(catalog, series->cell)) {
            store->superseded += series->tally.samples;
            free_tally(&series->tally);
        }
        if (!series->in_job) continue;
        if (!is_of_kind(&series->tally, store->session->options->ensemble.rare_decades > 0))
            return refuse(failure, "it has weights for samples that this job has as plain ones");
        if (series->tally.estimated != (store->session->options->estimate ? series->tally.samples : 0))
            return refuse(
                failure,
                "its samples of size %s are %s, and a summary cannot hold both for one size: write to another file",
                series->cell[KEY_SIZE],
                series->tally.estimated ? "estimates and this job's are exact" : "exact and this job's are estimates");
        store->kept += samples_in(series->wanted) - count_undone(series);
        if (series->worst_error > 1.01 * store->session->options->tolerance)
            fprintf(stderr,
                    "teq: warning: %s holds samples of size %s that miss --tol, and a summary cannot redo them\n",
                    store->name, series->cell[KEY_SIZE]);
    }
    return true;
}

static bool load(Store *store, Failure *failure) {
    const Options *o = store->session->options;
    if (o->summary && !store->file.regular) return refuse(failure, "%s: a summary must be a regular file", store->name);
    if (store->file.descriptor < 0 || !store->file.regular || lseek(store->file.descriptor, 0, SEEK_END) == 0)
        return true;
    FILE *file = fdopen(dup(store->file.descriptor), "rb");
    if (!file) return refuse(failure, "cannot read %s: %s", store->name, strerror(errno));
    rewind(file);
    const bool loaded = o->summary ? load_summary(store, file, failure) : scan_rows(store, file, failure);
    fclose(file);
    return loaded || refuse(failure, "%s is left as it is: %s", store->name, failure->text);
}

static bool append(Store *store, const Text *rows, Failure *failure) {
    if (write_all(store->file.descriptor, rows->text, rows->length)) {
        store->size += (int64_t)rows->length;
        return true;
    }
    describe_failure(failure, "cannot write %s: %s", store->name, strerror(errno));
    // Keep the whole rows that got through. If this fails too, the next run drops the torn one.
    const int64_t through = store->file.regular ? lseek(store->file.descriptor, 0, SEEK_END) - store->size : 0;
    const char *last =
        through > 0 && (size_t)through <= rows->length ? memrchr(rows->text, '\n', (size_t)through) : NULL;
    if (last) store->size += last + 1 - rows->text;
    if (through > 0 && ftruncate(store->file.descriptor, store->size))
        describe_failure(failure, "%s, and its last row is torn", failure->text);
    return false;
}

ExitStatus open_store(Store *store, Session *session) {
    const Options *o = session->options;
    const char *path = o->summary ? o->summary : o->output;
    Failure *failure = &session->failure;
    *store = (Store){.session = session,
                     .name = path ? path : "standard output",
                     .file.descriptor = STDOUT_FILENO,
                     .last_saved = seconds_now()};
    if (path && !(hold_file(&store->file, path, o->dry_run, failure) && load(store, failure))) return EXIT_REFUSED;
    if (store->imprecise && !o->retry)
        fprintf(stderr, "teq: warning: %" PRIu64 " rows kept from %s miss --tol; --retry redoes them\n",
                store->imprecise, path);
    if (store->superseded)
        fprintf(stderr,
                "teq: warning: %s has %" PRIu64 " samples from files that an earlier teq may have read as another "
                "problem; they are solved again, and replaced\n",
                path, store->superseded);
    if (o->dry_run) return EXIT_ALL_OK;
    if (o->summary) return save_store(store, true, failure) ? EXIT_ALL_OK : EXIT_FAILED;

    store->size = store->kept_size;
    if (store->file.regular && ftruncate(store->file.descriptor, store->size)) {
        describe_failure(failure, "cannot write %s: %s", path, strerror(errno));
        return EXIT_FAILED;
    }
    Text header = {0};
    if (store->size == 0) add_header(&header, &session->columns);
    if (store->lacks_line_end) add_text(&header, "%s", store->style.crlf ? "\r\n" : "\n");
    const bool written = append(store, &header, failure);
    free(header.text);
    return written ? EXIT_ALL_OK : EXIT_FAILED;
}

bool store_rows(Store *store, const Text *rows, Failure *failure) {
    if (!store->style.is_foreign) return append(store, rows, failure);
    Text styled = {0};
    restyle_rows(&store->style, rows, &styled);
    const bool written = append(store, &styled, failure);
    free(styled.text);
    return written;
}

bool save_store(Store *store, bool now, Failure *failure) {
    if (!store->file.regular || (!now && seconds_now() - store->last_saved < SAVE_SECONDS)) return true;
    store->last_saved = seconds_now();
    if (!store->session->options->summary)
        return !fdatasync(store->file.descriptor) || errno == EINVAL ||
               refuse(failure, "cannot write %s: %s", store->name, strerror(errno));
    LockedFile replacement;
    if (!begin_replacement(&store->file, &replacement, failure)) return false;
    char *text = summary_text(&store->session->catalog);
    const bool saved =
        end_replacement(&store->file, &replacement, write_all(replacement.descriptor, text, strlen(text)), failure);
    free(text);
    return saved;
}

bool close_store(Store *store, Failure *failure) {
    const Options *o = store->session->options;
    const bool has_replaced = (o->retry && store->poor) || (o->output && store->superseded);
    return save_store(store, true, failure) && (!has_replaced || drop_replaced_rows(store, failure));
}

void release_store(Store *store) {
    release_file(&store->file);
    free_row_style(&store->style);
}
