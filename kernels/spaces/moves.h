// The seam for a space. The Ritz scheme knows a model only by these three functions, which each space has:
//   move_count(around, v)          the most moves that a state of vector v has
//   find_move(around, v, k, move)   fills in move k; false if it has no edges that count here
//   slope(move, f, v)             f_x - f_y along it, and 0 in a lane that lacks the move
#pragma once
#include "spaces/cube.h"
#include "spaces/graph.h"
#include "spaces/lattice.h"

#define OF_SPACE(kind, function, ...)                                                                                  \
    ((kind) == SPACE_CUBE      ? cube_##function(__VA_ARGS__)                                                          \
     : (kind) == SPACE_LATTICE ? lattice_##function(__VA_ARGS__)                                                       \
                               : graph_##function(__VA_ARGS__))

// Makes the kind of space a constant within a hot loop, as the last argument of `body`.
#define WITH_SPACE(body, ...)                                                                                          \
    do {                                                                                                               \
        switch (stage->space.kind) {                                                                                   \
        case SPACE_CUBE: body(__VA_ARGS__, SPACE_CUBE); break;                                                         \
        case SPACE_LATTICE: body(__VA_ARGS__, SPACE_LATTICE); break;                                                   \
        case SPACE_GRAPH: body(__VA_ARGS__, SPACE_GRAPH); break;                                                       \
        }                                                                                                              \
    } while (0)

// A space with a few fixed directions takes that many at a time: a power of two.
INLINE int moves_unrolled(SpaceKind kind) { return kind == SPACE_LATTICE ? LATTICE_DIRECTIONS : 1; }

INLINE dvec slope_along(const Move *move, const dvec *f, Index v, SpaceKind kind) {
    return OF_SPACE(kind, slope, move, f, v);
}

INLINE Index state_vectors(const Stage *stage) { return stage->space.states / D_LANES; }

INLINE dvec weight_at(const Stage *stage, const Tile *t, Index v) {
    return d_weight(ARRAY(dvec, boltzmann)[v], stage->space.rule);
}

enum { EACH_EDGE_TWICE, EACH_EDGE_ONCE };

INLINE Surroundings surroundings_of(const Stage *stage, const Tile *t, bool once) {
    const Surroundings around = {&stage->space, ARRAY(dvec, boltzmann), stage->space.rule, t->sample->sign, once,
                                 false};
    return around;
}

// Runs the statements for each `move` out of vector v.
#define FOR_MOVES(around, v, kind, ...)                                                                                \
    for (int first = 0, moves = OF_SPACE(kind, move_count, &(around), v); first < moves;                               \
         first += moves_unrolled(kind))                                                                                \
        UNROLL                                                                                                         \
    for (int k = 0; k < moves_unrolled(kind); k++) {                                                                   \
        Move move = {0};                                                                                               \
        if (OF_SPACE(kind, find_move, &(around), v, k | (first & -moves_unrolled(kind)), &move)) {                     \
            __VA_ARGS__                                                                                                \
        }                                                                                                              \
    }
