// Decides whose a checkpoint is, and when the next is due.
#include "solver/checkpoint.h"

#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>

#include "solver/fingerprint.h"

#define LEAST_SECONDS 5.0                               // between two, by default
#define USUAL_SECONDS 600.0                             // that they spread out to, as a sample takes longer
#define BYTES_A_SECOND 500e6                            // of a disk, until it has been timed
enum { WORK_FOR_A_SAVE = 20, AGE_FOR_AN_INTERVAL = 5 }; // ratios of times

// Each fallback of a graph or a chain has a file of its own, which the stages before it then leave alone.
static void name_file(char path[LONGEST_PATH], const Checkpoints *wanted, Preference fallback, uint64_t sample) {
    static const char *const marks[PREFERENCES] = {"", ".second", ".whole"};
    snprintf(path, LONGEST_PATH, "%s%" PRIu64 "%s.checkpoint", wanted->prefix, sample, marks[fallback]);
}

static void tell(const Checkpoint *c, bool is_warning, const char *what, const char *why) {
    char text[LONGEST_PATH + 256];
    snprintf(text, sizeof text, "%s %s%s", c->snapshot.path, what, why);
    if (c->wanted->notice) c->wanted->notice(c->wanted->user, is_warning, text);
}

static uint64_t hash_problem(uint64_t hash, const Problem *p, const Structure *s, const double *input) {
    const Field *field = input ? NULL : p->field;
    const Drawing *d = &p->drawing;
    hash = HASH_NUMBERS(hash, p->space.kind, p->states, p->space.layers, p->space.rows, p->space.periodic,
                        p->energy.minima, p->energy.levels_apart, p->energy.calibrated, p->energy.plateaus,
                        p->coarse_room, s->preconditioner);
    if (input) hash = hash_words(hash, input, p->energy.input_size * sizeof *input);
    if (absorbs(p)) hash = hash_words(hash, p->named.state, p->named.count * sizeof *p->named.state);
    if (!input) hash = HASH_NUMBERS(hash_words(hash, &d->seed, sizeof d->seed), d->kind, d->order);
    if (field) hash = HASH_NUMBERS(hash, field->slope, field->amplitude[1]);
    if (s->node_of_state) hash = hash_words(hash, s->node_of_state, p->states * sizeof(int));
    if (p->space.kind != SPACE_GRAPH) return hash;
    const double *values = has_own_rates(p) ? p->network.conductance : p->network.attempt;
    hash = hash_words(hash, p->network.ends, 2 * p->network.edges * sizeof(int));
    return values ? hash_words(hash, values, p->network.edges * sizeof(double)) : hash;
}

// Whatever shapes the ladder or the passes. Threads and free memory do not.
static void find_identity(Checkpoint *c) {
    const Settings *s = c->settings;
    const Traits *traits = &c->snapshot.backend->traits;
    if (c->snapshot.identity) return;
    const uint64_t hash =
        HASH_NUMBERS(hash_words(hash_of_build(), &c->sample, sizeof c->sample), traits->remote, traits->vector_bytes,
                     s->temperature, s->tolerance, s->rule, s->paper, s->vectors, s->certify, s->properties, s->levels,
                     s->max_iterations, s->skipped_stages, s->in_miniature);
    c->snapshot.identity = hash_problem(hash, c->problem, c->structure, c->input);
}

bool open_checkpoint(Checkpoint *c) {
    Snapshot *snapshot = &c->snapshot;
    c->began = c->last_saved = omp_get_wtime();
    c->save_seconds = (double)snapshot->bytes / BYTES_A_SECOND;
    name_file(snapshot->path, c->wanted, c->settings->fallback, c->sample);
    wait_for_snapshot(snapshot->path);
    FILE *file = fopen(snapshot->path, "rbe");
    if (!file && errno != ENOENT) tell(c, true, "is ignored: ", strerror(errno));
    if (!file) return true;
    c->is_on_disk = true;
    find_identity(c);
    const SnapshotState state = examine_snapshot(snapshot, file);
    const bool warns = !c->is_quiet;
    if (state == SNAPSHOT_TORN && warns) tell(c, true, "is ignored, as it is torn or no checkpoint", "");
    if (state == SNAPSHOT_FOREIGN && warns)
        tell(c, true, "is ignored, as it is of another sample, other options, or another device or build", "");
    if (state == SNAPSHOT_OWN) tell(c, false, "is taken up", "");
    c->capacity = snapshot->stops;
    c->saved = state == SNAPSHOT_OWN ? file : NULL;
    if (!c->saved) fclose(file);
    return state != SNAPSHOT_OF_LATER_STAGE;
}

static int retrace(Checkpoint *c) {
    const int selected = c->snapshot.trail[c->retraced++];
    if (c->retraced < c->snapshot.stops) return selected;
    Backend *backend = c->snapshot.backend;
    if (!restore_snapshot(&c->snapshot, c->saved) && !backend->failure[0])
        snprintf(backend->failure, sizeof backend->failure, "a checkpoint could not be read back");
    fclose(c->saved);
    c->saved = NULL;
    c->last_saved = omp_get_wtime();
    return selected;
}

static bool extend_trail(Checkpoint *c, int selected) {
    Snapshot *snapshot = &c->snapshot;
    if (snapshot->stops == c->capacity) {
        uint8_t *grown = realloc(snapshot->trail, c->capacity = 2 * c->capacity + 1024);
        if (!grown) return false;
        snapshot->trail = grown;
    }
    snapshot->trail[snapshot->stops++] = (uint8_t)selected;
    return true;
}

static bool is_due(const Checkpoint *c) {
    const double time = omp_get_wtime(), by_age = fmin(USUAL_SECONDS, (time - c->began) / AGE_FOR_AN_INTERVAL);
    const double by_default = fmax(fmax(LEAST_SECONDS, by_age), WORK_FOR_A_SAVE * c->save_seconds);
    return time - c->last_saved >= (c->wanted->seconds > 0 ? c->wanted->seconds : by_default);
}

static void save(Checkpoint *c) {
    const double start = omp_get_wtime();
    find_identity(c);
    const int error = save_snapshot(&c->snapshot);
    if (error && !c->snapshot.backend->failure[0]) tell(c, true, "cannot be written: ", strerror(error));
    c->is_on_disk = true;
    c->last_saved = omp_get_wtime();
    c->save_seconds = c->last_saved - start;
}

int pass_stop(Checkpoint *c, int selected, bool at_once) {
    Backend *backend = c->snapshot.backend;
    if (c->saved) return retrace(c);
    if (backend->failure[0]) return selected;
    if (!extend_trail(c, selected))
        snprintf(backend->failure, sizeof backend->failure, "out of memory");
    else if (at_once || is_due(c))
        save(c);
    return selected;
}

void close_checkpoint(Checkpoint *c) {
    if (c->saved) fclose(c->saved);
    free(c->snapshot.trail);
}

void remove_checkpoints(const Checkpoints *wanted, uint64_t sample) {
    for (Preference fallback = 0; fallback < PREFERENCES; fallback++) {
        char path[LONGEST_PATH];
        name_file(path, wanted, fallback, sample);
        remove_snapshot(path);
    }
}
