// Puts finished batches back in order.
#include "cli/writer.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "session/results.h"

typedef struct {
    const Member *member;
    teq_result result;
} Finished;

struct Piece {
    Piece *next;
    uint64_t sequence;
    Text rows;
    Tally tally; // of all its samples, or empty if the series is to tally them one by one
    size_t count;
    Finished finished[];
};

// Only a GPU's pieces are so large. The CPU's are tallied in order, so that no digit depends on its threads.
enum { LEAST_TALLIED = 1 << 12 };

static Observation observation_in(const Writer *w, const teq_result *result) {
    return (Observation){result->barrier, result->log_weight, is_flagged((teq_flag)result->flag),
                         w->store->session->options->estimate, result->rel_error};
}

static Piece *make_piece(const Writer *w, const teq_batch *batch) {
    const Session *s = w->store->session;
    Piece *piece = must_have(malloc(sizeof *piece + batch->count * sizeof(Finished)));
    *piece = (Piece){.sequence = batch->sequence, .count = batch->count};
    double levels[MOST_ROW_VALUES];
    const bool tallies = batch->count >= LEAST_TALLIED && w->task->member_count == 1 && !w->keeps_nothing;
    for (size_t i = 0; i < batch->count; i++) {
        Finished *finished = &piece->finished[i];
        finished->member = take_result(s, w->task, batch, i, &finished->result, levels);
        if (!s->options->summary && !w->keeps_nothing)
            add_row(&piece->rows, finished->member->series->key, &finished->result, levels, &s->columns);
        if (tallies) tally_sample(&piece->tally, observation_in(w, &finished->result));
    }
    return piece;
}

// By it a user can check that a file's couplings were read with the right sign. One sample of a stack shows that.
static void tell_ground_energy(const Writer *w, Series *series, const teq_result *result) {
    const Options *o = w->store->session->options;
    if (model_of(o)->tells_ground_energy && !o->quiet && w->task->first_temperature && series->computed == 0)
        fprintf(stderr, "teq: %s sample %" PRIu64 ": %s %.12g\n", series->cell[KEY_SOURCE], result->sample,
                o->estimate ? "lowest energy met" : "ground energy", result->ground_energy + 0.0);
}

static void count_result(Writer *w, Series *series, const teq_result *result, bool is_tallied) {
    const Options *o = w->store->session->options;
    const teq_flag flag = (teq_flag)result->flag;
    if (w->keeps_nothing) {
        w->without_vectors += flag != TEQ_FLAG_OK;
        return;
    }
    tell_ground_energy(w, series, result);
    if (!is_tallied) tally_sample(&series->tally, observation_in(w, result));
    series->computed++;
    if (!o->summary) return;
    add_sample(&series->done, result->sample);
    note_sample(series, (Noted){result->sample, result->barrier, result->log_weight, flag});
    if (!is_flagged(flag)) series->worst_error = fmax(series->worst_error, result->rel_error);
}

static void store_first_piece(Writer *w) {
    Piece *piece = w->waiting;
    w->waiting = piece->next;
    w->next = piece->sequence + 1;
    w->failed = w->failed || !store_rows(w->store, &piece->rows, &w->failure);
    for (size_t i = 0; !w->failed && i < piece->count; i++)
        count_result(w, piece->finished[i].member->series, &piece->finished[i].result, piece->tally.samples > 0);
    if (!w->failed && piece->tally.samples) merge_tallies(&w->task->members->series->tally, &piece->tally);
    w->written += w->failed ? 0 : piece->count;
    w->failed = w->failed || !save_store(w->store, false, &w->failure);
    free_tally(&piece->tally), free(piece->rows.text), free(piece);
}

int write_batch(void *writer, const teq_batch *batch) {
    Writer *w = writer;
    Piece *piece = make_piece(w, batch), **place = &w->waiting;
    pthread_mutex_lock(&w->lock);
    while (*place && (*place)->sequence < piece->sequence) place = &(*place)->next;
    piece->next = *place;
    *place = piece;
    while (w->waiting && w->waiting->sequence == w->next) store_first_piece(w);
    pthread_mutex_unlock(&w->lock);
    return w->failed;
}

void flush_writer(Writer *w) {
    while (w->waiting) store_first_piece(w);
    w->next = 0;
}
