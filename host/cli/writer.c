// Puts finished batches back in order.
#include "cli/writer.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "session/findings.h"

enum { GROUND_ENERGIES_SHOWN = 10 };

typedef struct {
    const Member *member;
    Noted noted;
    double rel_error, ground_energy;
} Record;

struct Piece {
    Piece *next;
    uint64_t sequence;
    Text rows;
    size_t count;
    Record record[];
};

static Piece *make_piece(const Writer *w, const teq_batch *batch) {
    const Options *o = w->store->session->options;
    Piece *piece = must_have(malloc(sizeof *piece + batch->count * sizeof(Record)));
    *piece = (Piece){.sequence = batch->sequence, .count = batch->count};
    double levels[MOST_ROW_LEVELS];
    for (size_t i = 0; i < batch->count; i++) {
        Finding finding;
        const Member *member = take_finding(o, w->task, batch, i, &finding, levels);
        const teq_result *result = &finding.result;
        if (!o->summary && !w->keeps_nothing)
            add_row(&piece->rows, member->series->key, &finding, levels, columns_of(o));
        piece->record[i] = (Record){member,
                                    {result->sample, -log(levels[0]), finding.log_weight, (teq_flag)result->flag},
                                    result->rel_error,
                                    result->ground_energy};
    }
    return piece;
}

static void count_record(Writer *w, const Record *r) {
    w->without_vectors += w->keeps_nothing && r->noted.flag != TEQ_FLAG_OK;
    if (w->keeps_nothing) return;
    const Options *o = w->store->session->options;
    Series *series = r->member->series;
    tally_sample(&series->tally, (Observation){r->noted.barrier, r->noted.log_weight, is_flagged(r->noted.flag),
                                               o->estimate, r->rel_error});
    series->computed++;
    if (o->summary) {
        add_sample(&series->done, r->noted.sample);
        note_sample(series, r->noted);
        if (!is_flagged(r->noted.flag)) series->worst_error = fmax(series->worst_error, r->rel_error);
    }
    if (model_of(o)->tells_ground_energy && !o->quiet && w->task->first_temperature &&
        r->noted.sample - o->first < GROUND_ENERGIES_SHOWN)
        fprintf(stderr, "teq: %s sample %" PRIu64 ": %s %.12g\n", series->cell[KEY_SOURCE], r->noted.sample,
                o->estimate ? "lowest energy met" : "ground energy", r->ground_energy + 0.0);
}

static void store_first_piece(Writer *w) {
    Piece *piece = w->waiting;
    w->waiting = piece->next;
    w->next = piece->sequence + 1;
    w->failed = w->failed || !store_rows(w->store, &piece->rows, &w->failure);
    for (size_t i = 0; !w->failed && i < piece->count; i++) count_record(w, &piece->record[i]);
    w->written += w->failed ? 0 : piece->count;
    w->failed = w->failed || !save_store(w->store, false, &w->failure);
    free(piece->rows.text), free(piece);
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
