// A move goes both ways, so one that is listed both ways is one move. Adding the two would double its rate unseen.
#include "inputs/models/moves.h"

#include <math.h>
#include <stdlib.h>

#include "inputs/table/links.h"

#define SAME_RATE 1e-12

static bool check_shape_of_list(const Table *t, Failure *failure) {
    if (t->stack > 1 || t->columns < 2 || t->columns > 3)
        return refuse(failure, "a list of moves has two columns, or three with their rates, and this has %zu",
                      t->columns);
    if (t->size.kind && !counts_its_edges(t))
        return refuse(failure, "line %u promises %.15g moves, and %zu follow", t->size.line, t->size.second, t->rows);
    return true;
}

static bool list_entries(Table *t, Failure *failure) {
    char place[32];
    t->entries = zeroed(t->entry_count = t->rows, sizeof(Entry));
    for (size_t row = 0; row < t->rows; row++) {
        const double from = cell_at(t, row, 0), to = cell_at(t, row, 1);
        if (!(from >= 0 && to >= 0 && from < MOST_STATES && to < MOST_STATES && from == (int32_t)from &&
              to == (int32_t)to))
            return refuse(failure, "%s: the states of a move are whole numbers, from 0 to below %d",
                          place_of_row(t, row, place), MOST_STATES);
        t->entries[row] =
            (Entry){(int32_t)from, (int32_t)to, t->lines ? t->lines[row] : 0, t->columns > 2 ? cell_at(t, row, 2) : 1};
    }
    return true;
}

static bool refuse_move(const Entry *e, const char *fault, Failure *failure) {
    char place[NUMBER_SIZE];
    return refuse(failure, "%sthe move between %d and %d %s", place_of_entry(e, place), e->row, e->column, fault);
}

static int32_t lower_end(const Entry *e) { return e->row < e->column ? e->row : e->column; }
static int32_t higher_end(const Entry *e) { return e->row < e->column ? e->column : e->row; }

// Their places, in the order of their lower ends.
static uint32_t *order_entries(const Table *t, size_t states) {
    uint32_t *start = zeroed(states + 1, sizeof *start), *order = zeroed(t->entry_count, sizeof *order);
    for (size_t i = 0; i < t->entry_count; i++) start[lower_end(&t->entries[i]) + 1]++;
    for (size_t x = 0; x < states; x++) start[x + 1] += start[x];
    for (size_t i = 0; i < t->entry_count; i++) order[start[lower_end(&t->entries[i])]++] = (uint32_t)i;
    free(start);
    return order;
}

// The last move that has a state as its higher end.
typedef struct {
    const Entry *entry;
    bool goes_back;
} Listed;

static bool take_move(Moves *moves, const Entry *e, Listed *last, Failure *failure) {
    if (!(e->value >= 0 && e->value < INFINITY))
        return refuse_move(e, "has a rate that is negative or no number", failure);
    if (e->row == e->column || e->value == 0) return true;
    if (last->entry && lower_end(last->entry) == lower_end(e)) {
        if (last->goes_back || last->entry->row == e->row)
            return refuse_move(e, "is listed twice: list it once, with the sum of its rates", failure);
        last->goes_back = true;
        return fabs(last->entry->value - e->value) <= SAME_RATE * e->value ||
               refuse_move(e, "has another rate on its way back; teq chain takes rates that differ", failure);
    }
    *last = (Listed){e, false};
    moves->ends[2 * moves->count] = lower_end(e);
    moves->ends[2 * moves->count + 1] = higher_end(e);
    moves->rate[moves->count++] = e->value;
    return true;
}

static bool take_moves(Moves *moves, const Table *t, Failure *failure) {
    uint32_t *order = order_entries(t, moves->states);
    Listed *last = zeroed(moves->states, sizeof *last);
    moves->ends = zeroed(2 * t->entry_count, sizeof *moves->ends);
    moves->rate = zeroed(t->entry_count, sizeof *moves->rate);
    bool taken = true;
    for (size_t i = 0; taken && i < t->entry_count; i++) {
        const Entry *e = &t->entries[order[i]];
        taken = take_move(moves, e, &last[higher_end(e)], failure);
    }
    free(order), free(last);
    return taken;
}

bool read_moves(Moves *moves, Table *t, Failure *failure) {
    *moves = (Moves){.states = t->sparse ? t->rows : 0, .hash = t->hash};
    if (t->sparse && t->rows != t->columns) return refuse(failure, "a matrix of moves is square, and this is not");
    if (!t->sparse && !(check_shape_of_list(t, failure) && list_entries(t, failure))) return false;
    for (size_t i = 0; i < t->entry_count; i++)
        if ((size_t)higher_end(&t->entries[i]) >= moves->states) moves->states = (size_t)higher_end(&t->entries[i]) + 1;
    if (moves->states > t->entry_count + 1)
        return refuse(failure, "%zu moves cannot join the states from 0 to %zu", t->entry_count, moves->states - 1);
    return take_moves(moves, t, failure) && (moves->count > 0 || refuse(failure, "it has no move between two states"));
}

void free_moves(Moves *moves) {
    free(moves->ends), free(moves->rate);
    *moves = (Moves){0};
}
