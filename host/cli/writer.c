// Puts finished batches back in order.
#include "cli/writer.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LEVELS = 256, GROUND_ENERGIES_SHOWN = 10 };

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

// The solver saw the generator P - 1, whose levels are 1 - lambda. A level with lambda <= 0 has no time scale.
static void to_implied_rates(teq_result *result, double *levels, int count, double lag, double tolerance) {
    const double error = result->flag == TEQ_FLAG_OK ? result->rel_error : 0;
    for (int k = 0; k < count; k++) {
        const double lambda = 1 - levels[k], rate = lambda > error ? -log1p(-levels[k]) : NAN;
        if (error > 0) result->rel_error = fmax(result->rel_error, error * levels[k] / (lambda * rate));
        levels[k] = rate / lag;
    }
    if (result->flag == TEQ_FLAG_OK && (isnan(levels[0]) || result->rel_error > tolerance)) {
        result->flag = isnan(levels[0]) ? TEQ_FLAG_RANGE : TEQ_FLAG_PRECISION;
        result->rel_error = NAN;
    }
}

// -ln(1 - E) rises with E, so the bounds carry over; but it can pull them apart.
static void to_implied_bounds(teq_result *result, teq_bounds *bounds, double lag, double tolerance) {
    const double rounding = 1e-15, printed = 4e-14;
    bounds->lower = bounds->lower < 1 ? -log1p(-bounds->lower) / lag * (1 - rounding) : 0;
    bounds->upper = bounds->upper < 1 ? -log1p(-bounds->upper) / lag * (1 + rounding) : INFINITY;
    if (result->flag != TEQ_FLAG_OK || bounds->upper <= bounds->lower * (1 + tolerance - printed)) return;
    result->flag = TEQ_FLAG_UNPROVEN;
    result->rel_error = NAN;
}

static Piece *make_piece(const Writer *w, const teq_batch *batch) {
    const Options *o = w->store->session->options;
    Piece *piece = must_have(malloc(sizeof *piece + batch->count * sizeof(Record)));
    *piece = (Piece){.sequence = batch->sequence, .count = batch->count};
    double levels[MOST_LEVELS];
    for (size_t i = 0; i < batch->count; i++) {
        teq_result result = batch->results[i];
        const Member *member = member_of(w->task, result.sample);
        result.sample -= member->offset;
        memcpy(levels, batch->levels + i * o->levels, o->levels * sizeof *levels);
        if (w->task->lag) to_implied_rates(&result, levels, (int)o->levels, w->task->lag, o->tolerance);
        teq_bounds bounds = o->certify ? batch->bounds[i] : (teq_bounds){0};
        if (w->task->lag && o->certify) to_implied_bounds(&result, &bounds, w->task->lag, o->tolerance);
        if (!o->summary && !w->keeps_nothing)
            add_row(&piece->rows, member->series->key, &result, levels, (int)o->levels, o->certify ? &bounds : NULL);
        piece->record[i] = (Record){
            member, {result.sample, -log(levels[0]), (teq_flag)result.flag}, result.rel_error, result.ground_energy};
    }
    return piece;
}

static void count_record(Writer *w, const Record *r) {
    w->without_vectors += w->keeps_nothing && r->noted.flag != TEQ_FLAG_OK;
    if (w->keeps_nothing) return;
    const Options *o = w->store->session->options;
    Series *series = r->member->series;
    tally_sample(&series->tally, r->noted.barrier, r->noted.flag != TEQ_FLAG_OK);
    series->computed++;
    if (o->summary) {
        add_sample(&series->done, r->noted.sample);
        note_sample(series, r->noted);
        series->worst_error = fmax(series->worst_error, r->rel_error);
    }
    if (o->command == COMMAND_ISING && !o->quiet && w->task->first_temperature &&
        r->noted.sample - o->first < GROUND_ENERGIES_SHOWN)
        fprintf(stderr, "teq: %s sample %" PRIu64 ": ground energy %.12g\n", series->cell[KEY_SOURCE], r->noted.sample,
                r->ground_energy + r->member->input->energy_offsets[r->noted.sample] + 0.0);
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
