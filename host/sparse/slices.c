// Stores a graph's moves as sliced ELLPACK.
#include "sparse/slices.h"

#include <stdlib.h>

#include "base/space.h"

static int moves_up(const Adjacency *adjacency, int x) {
    int up = 0;
    for (int at = adjacency->start[x]; at < adjacency->start[x + 1]; at++) up += adjacency->state[at] > x;
    return up;
}

// A slice is as long as the most moves that one of its states has.
static void size_slices(SlicedMoves *sliced, const Adjacency *adjacency) {
    for (int64_t slice = 0; slice < sliced->slices; slice++) {
        int most = 0, most_up = 0;
        for (int x = (int)slice * SLICE_STATES; x < (slice + 1) * SLICE_STATES; x++) {
            const int moves = adjacency->start[x + 1] - adjacency->start[x], up = moves_up(adjacency, x);
            most = moves > most ? moves : most;
            most_up = up > most_up ? up : most_up;
        }
        int64_t *start = sliced->start + 2 * slice;
        start[1] = start[0] + most_up;
        start[2] = start[0] + most;
    }
    sliced->moves = sliced->start[2 * sliced->slices] * SLICE_STATES;
}

static void put_move(const SlicedMoves *sliced, int x, int64_t move, int target, double value) {
    const int64_t place = move * SLICE_STATES + x % SLICE_STATES;
    sliced->target[place] = target;
    if (sliced->value) sliced->value[place] = value;
}

static void enter_moves(const SlicedMoves *sliced, const Adjacency *adjacency, const double *value, int x) {
    const int64_t *start = sliced->start + 2 * (int64_t)(x / SLICE_STATES);
    int64_t up = start[0], down = start[0] + moves_up(adjacency, x);
    for (int at = adjacency->start[x]; at < adjacency->start[x + 1]; at++) {
        const int target = adjacency->state[at], leads_up = target > x;
        put_move(sliced, x, leads_up ? up : down, target, value ? value[adjacency->edge[at]] : 0);
        up += leads_up;
        down += !leads_up;
    }
    for (; down < start[2]; down++) put_move(sliced, x, down, x, 0);
}

bool slice_moves(SlicedMoves *sliced, int states, const Adjacency *adjacency, const double *value) {
    *sliced = (SlicedMoves){.slices = (states + SLICE_STATES - 1) / SLICE_STATES};
    if (!(sliced->start = calloc(2 * (size_t)sliced->slices + 1, sizeof *sliced->start))) return false;
    size_slices(sliced, adjacency);
    sliced->target = malloc((sliced->moves + 1) * sizeof *sliced->target);
    if (value) sliced->value = malloc((sliced->moves + 1) * sizeof *sliced->value);
    if (!sliced->target || (value && !sliced->value)) return false;
    for (int x = 0; x < sliced->slices * SLICE_STATES; x++) enter_moves(sliced, adjacency, value, x);
    return true;
}

void free_slices(SlicedMoves *sliced) {
    free(sliced->start), free(sliced->target), free(sliced->value);
    *sliced = (SlicedMoves){0};
}
