// Names and writes vectors, curves and exported samples.
#include "session/side_files.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "inputs/bytes/npy.h"
#include "session/results.h"
#include "support/files.h"

enum { LONGEST_STEM = 180 };

// The row's cells, joined by underscores. A hash keeps names apart where characters had to go.
char *stem_of(const Series *series, bool with_dynamics) {
    Text stem = {0};
    for (int i = 0; i < KEY_CELLS; i++)
        if (*series->cell[i] && (with_dynamics || (i != KEY_TEMPERATURE && i != KEY_RULE)))
            add_text(&stem, "%s%s_", i == KEY_TEMPERATURE ? "T" : "", series->cell[i]);
    const uint64_t hash = hash_bytes(HASH_START, stem.text, stem.length);
    bool lossy = stem.length > LONGEST_STEM;
    if (lossy) stem.text[stem.length = LONGEST_STEM] = 0;
    for (char *c = stem.text; *c; c++) {
        if (isalnum((unsigned char)*c) || strchr("._-+=@", *c)) continue;
        lossy |= *c != ' ';
        *c = '_';
    }
    if (lossy) add_text(&stem, "%08" PRIx32 "_", (uint32_t)hash);
    return stem.text;
}

static char *path_of(const char *folder, const Series *series, bool with_dynamics, uint64_t sample,
                     const char *ending) {
    char *stem = stem_of(series, with_dynamics), *path = formatted("%s/%s%" PRIu64 "%s", folder, stem, sample, ending);
    free(stem);
    return path;
}

bool make_side_folders(const Options *o, Failure *failure) {
    return (!o->vectors || make_folder(o->vectors, failure)) && (!o->export || make_folder(o->export, failure)) &&
           (!o->curves || make_folder(o->curves, failure)) && (!o->checkpoint || make_folder(o->checkpoint, failure));
}

// 0 if there is no such file. It frees the path.
static size_t size_of(char *path) {
    struct stat status;
    const size_t size = stat(path, &status) ? 0 : (size_t)status.st_size;
    free(path);
    return size;
}

static bool write_text(char *path, const Text *text, Failure *failure) {
    const bool written = write_file(path, text->text, text->length, NULL, 0, failure);
    free(path);
    return written;
}

// A matrix is text, and any other array a .npy.
static char *path_of_export(const Session *s, const Task *task, const Member *member, uint64_t sample) {
    return path_of(s->options->export, member->series, false, sample, task->sides.axes == 2 ? ".txt" : ".npy");
}

static bool write_sample(const char *path, const char *note, Sides sides, const double *array, Failure *failure) {
    if (sides.axes != 2) return write_npy(path, array, sides.axes, sides.length, failure);
    const locale_t former = use_plain_locale(); // this may be a worker's thread
    Text text = {0};
    add_text(&text, "# format=matrix: %s\n", note);
    for (size_t i = 0; i < count_entries(sides); i++)
        add_text(&text, "%.17g%c", array[i] + 0.0, (i + 1) % sides.length[1] ? ' ' : '\n');
    uselocale(former);
    const bool written = write_file(path, text.text, text.length, NULL, 0, failure);
    free(text.text);
    return written;
}

static bool export_sample(const Session *s, const Task *task, const Member *member, uint64_t index, Failure *failure) {
    teq_solver *own = must_have(teq_solver_new());
    double *array = zeroed(count_entries(task->sides), sizeof *array);
    char *path = path_of_export(s, task, member, index - member->offset);
    const teq_status status = copy_sample(own, task, index, array);
    const bool written = status ? refuse_for(status, failure, "%s", teq_error(own))
                                : write_sample(path, model_of(s->options)->matrix_note, task->sides, array, failure);
    free(path), free(array), teq_solver_free(own);
    return written;
}

static bool write_vectors(const Session *s, const Member *member, uint64_t sample, const double *vectors, size_t states,
                          Failure *failure) {
    const char *folder = s->options->vectors;
    char *path = path_of(folder, member->series, true, sample, ".npy");
    const bool written = write_npy(path, vectors, 2, (size_t[]){s->options->levels + 1, states}, failure);
    free(path);
    if (!written || !member->input || !member->input->labels.length) return written;
    return write_text(path_of(folder, member->series, true, sample, ".labels.txt"), &member->input->labels, failure);
}

static bool write_committor(const Session *s, const Member *member, uint64_t sample, const double *committor,
                            size_t states, Failure *failure) {
    char *path = path_of(s->options->vectors, member->series, true, sample, ".committor.npy");
    const bool written = write_npy(path, committor, 1, &states, failure);
    free(path);
    return written;
}

// With all their digits, as large amplitudes may cancel. A curve that was not found has no terms.
static bool write_curve(const Session *s, const Task *task, const teq_batch *batch, size_t i, Failure *failure) {
    teq_result result;
    double values[MOST_ROW_VALUES];
    const Member *member = take_result(s, task, batch, i, &result, values);
    const double *term = values + s->columns.levels + s->columns.times, *end = values + s->columns.values;
    const locale_t former = use_plain_locale();
    Text text = {0};
    add_text(&text, "timescale,amplitude\n");
    for (; term < end && !isnan(term[0]); term += 2) add_text(&text, "%.17g,%.17g\n", term[0], term[1]);
    uselocale(former);
    const bool written =
        write_text(path_of(s->options->curves, member->series, true, result.sample, ".curve.csv"), &text, failure);
    free(text.text);
    return written;
}

bool write_side_files(const Session *s, const Task *task, const teq_batch *batch, Failure *failure) {
    const Options *o = s->options;
    const size_t states = teq_problem_states(task->problem);
    for (size_t i = 0; (o->export || o->vectors || o->curves) && i < batch->count; i++) {
        const uint64_t index = batch->results[i].sample;
        const Member *member = member_of(task, index);
        if (o->export && !export_sample(s, task, member, index, failure)) return false;
        if (o->curves && !write_curve(s, task, batch, i, failure)) return false;
        if (o->vectors && !write_vectors(s, member, index - member->offset,
                                         batch->vectors + i * (o->levels + 1) * states, states, failure))
            return false;
        if (o->vectors && batch->committors &&
            !write_committor(s, member, index - member->offset, batch->committors + i * states, states, failure))
            return false;
    }
    return true;
}

bool export_if_missing(const Session *s, const Task *task, const Member *member, uint64_t sample, Failure *failure) {
    return !s->options->export || size_of(path_of_export(s, task, member, sample)) ||
           export_sample(s, task, member, member->offset + sample, failure);
}

bool lacks_solved_files(const Session *s, const Task *task, const Member *member, uint64_t sample) {
    const Options *o = s->options;
    if (o->curves && !size_of(path_of(o->curves, member->series, true, sample, ".curve.csv"))) return true;
    if (!o->vectors) return false;
    const size_t bytes = teq_problem_states(task->problem) * sizeof(double);
    return size_of(path_of(o->vectors, member->series, true, sample, ".npy")) <= (o->levels + 1) * bytes ||
           (wants_passage(o) &&
            size_of(path_of(o->vectors, member->series, true, sample, ".committor.npy")) <= bytes) ||
           (member->input && member->input->labels.length &&
            !size_of(path_of(o->vectors, member->series, true, sample, ".labels.txt")));
}
