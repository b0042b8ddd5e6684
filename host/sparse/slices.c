// Stores a chain's moves as sliced ELLPACK, with each slice in two parts.
#include "sparse/slices.h"

#include <stdlib.h>

#include "base/space.h"

static int64_t part_of(int from, int to) { return 2 * (int64_t)(from / SLICE_STATES) + (to < from); }

// A part is as long as the most moves that one of its states has.
static void size_parts(SlicedMoves *sliced, const WeightedGraph *graph) {
    const Adjacency *adjacency = &graph->adjacency;
    for (int x = 0; x < graph->states; x++) {
        int down = 0;
        for (int at = adjacency->start[x]; at < adjacency->start[x + 1]; at++) down += adjacency->state[at] < x;
        const int up = adjacency->start[x + 1] - adjacency->start[x] - down;
        int64_t *length = &sliced->start[part_of(x, x) + 1];
        if (length[0] < up) length[0] = up;
        if (length[1] < down) length[1] = down;
    }
    for (int64_t part = 0; part < 2 * sliced->slices; part++) sliced->start[part + 1] += sliced->start[part];
    sliced->moves = sliced->start[2 * sliced->slices] * SLICE_STATES;
}

static void enter_moves(const SlicedMoves *sliced, const WeightedGraph *graph, int x) {
    const Adjacency *adjacency = &graph->adjacency;
    const int64_t *start = &sliced->start[part_of(x, x)];
    for (int64_t move = start[0]; move < start[2]; move++) sliced->target[move * SLICE_STATES + x % SLICE_STATES] = x;
    int64_t next[] = {start[0], start[1]};
    for (int at = adjacency->start[x]; at < adjacency->start[x + 1]; at++) {
        const int64_t place = next[adjacency->state[at] < x]++ * SLICE_STATES + x % SLICE_STATES;
        sliced->target[place] = adjacency->state[at];
        sliced->conductance[place] = graph->conductance[adjacency->edge[at]];
    }
}

bool slice_moves(SlicedMoves *sliced, const WeightedGraph *graph) {
    *sliced = (SlicedMoves){.slices = (graph->states + SLICE_STATES - 1) / SLICE_STATES};
    if (!(sliced->start = calloc(2 * (size_t)sliced->slices + 1, sizeof *sliced->start))) return false;
    size_parts(sliced, graph);
    sliced->target = malloc(sliced->moves * sizeof *sliced->target);
    sliced->conductance = calloc((size_t)sliced->moves, sizeof *sliced->conductance);
    if (!sliced->target || !sliced->conductance) return false;
    for (int x = 0; x < sliced->slices * SLICE_STATES; x++) enter_moves(sliced, graph, x);
    return true;
}

void free_slices(SlicedMoves *sliced) {
    free(sliced->start), free(sliced->target), free(sliced->conductance);
    *sliced = (SlicedMoves){0};
}
