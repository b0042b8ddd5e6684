// The moves out of a vector of states: all that the Ritz scheme knows of a model.
#pragma once
#include "base/tile.h"

typedef struct {
    dvec conductance; // 0 in a lane that lacks this move
    double share;     // of each edge, so that sums over all moves count it once
    size_t mask;      // cube: the XOR that leads to the neighbour
    double sign;
    ptrdiff_t offset; // lattice
    lvec open;
    lvec state; // graph
} Move;

INLINE int move_count(const Batch *b, size_t v, Space space) {
    if (space == SPACE_CUBE) return b->spins;
    if (space == SPACE_LATTICE) return LATTICE_DIRECTIONS << b->periodic;
    const int *start = b->graph.move_start + v * D_LANES;
    int most = 0;
    EACH_LANE(l, D_LANES) most = start[l + 1] - start[l] > most ? start[l + 1] - start[l] : most;
    return most;
}

// x at the move's far ends; a lane that lacks the move sees its own value.
// Lattice loads may pass either end of x by less than a vector, which the layout leaves room for.
INLINE dvec across(const Move *move, const dvec *x, size_t v, Space space) {
    if (space == SPACE_CUBE) return d_turn(x[v ^ move->mask >> D_LANE_BITS], (int)(move->mask & (D_LANES - 1)));
    if (space == SPACE_LATTICE) return d_select(move->open, d_unaligned((const double *)(x + v) + move->offset), x[v]);
    RETURN_LANES(dvec, ((const double *)x)[move->state[l]]);
}

// f_x - f_y
INLINE dvec slope_along(const Move *move, const dvec *f, size_t v, Space space) {
    return space == SPACE_CUBE ? f[v] - move->sign * across(move, f, v, space) : f[v] - across(move, f, v, space);
}

// Fills in move k of vector v. Returns false if it has no edges, or with `once`, none that count here.
INLINE bool find_move(const Batch *b, const Tile *t, size_t v, int k, bool once, Space space, Move *move) {
    const dvec *boltzmann = ARRAY(dvec, boltzmann);
    move->share = 0.5;
    if (space == SPACE_CUBE) {
        move->mask = flip_mask(b, k);
        move->sign = is_fold(b, k) ? t->sample->sign : 1;
        const size_t there = v ^ move->mask >> D_LANE_BITS;
        if (once && there < v) return false;
        if (once && there > v) move->share = 1;
        move->conductance = d_conductance(boltzmann[v], across(move, boltzmann, v, space), b->rule);
    } else if (space == SPACE_LATTICE) {
        if (once && k & 2) return false;
        if (once) move->share = 1;
        move->open = (((const lvec *)b->exits)[v] & (int64_t)1 << k) != 0;
        if (!l_any(move->open)) return false;
        move->offset = lattice_offset(b->rows, b->columns, k);
        move->conductance =
            d_select(move->open, d_conductance(boltzmann[v], across(move, boltzmann, v, space), b->rule), d_splat(0));
    } else {
        const int *start = b->graph.move_start + v * D_LANES;
        move->state = l_lane() + (int64_t)(v * D_LANES);
        move->conductance = d_splat(0);
        EACH_LANE(l, D_LANES) {
            if (k >= start[l + 1] - start[l]) continue;
            move->state[l] = b->graph.move_state[start[l] + k];
            move->conductance[l] = b->graph.conductance[b->graph.move_edge[start[l] + k]];
        }
    }
    return true;
}

// Runs the statements for each `move` of vector v. A lattice's few directions are unrolled.
#define FOR_MOVES(v, once, ...)                                                                                        \
    for (int first = 0, moves = move_count(b, v, space), group = space == SPACE_LATTICE ? LATTICE_DIRECTIONS : 1;      \
         first < moves; first += group)                                                                                \
        UNROLL                                                                                                         \
    for (int k = 0; k < group; k++) {                                                                                  \
        Move move;                                                                                                     \
        if (find_move(b, t, v, group == 1 ? first : k | (first & LATTICE_DIRECTIONS), once, space, &move)) {           \
            __VA_ARGS__                                                                                                \
        }                                                                                                              \
    }

// Makes the space a constant within a hot loop.
#define WITH_SPACE(body)                                                                                               \
    switch (b->space) {                                                                                                \
    case SPACE_CUBE: body(b, t, SPACE_CUBE); break;                                                                    \
    case SPACE_LATTICE: body(b, t, SPACE_LATTICE); break;                                                              \
    case SPACE_GRAPH: body(b, t, SPACE_GRAPH); break;                                                                  \
    }
