// The moves out of a vector of states: all that the Ritz scheme knows of a model.
#pragma once
#include "spaces/rules.h"

typedef struct {
    dvec conductance; // 0 in a lane that lacks this move
    double share;     // of each edge, so that sums over all moves count it once
    size_t mask;      // cube: the XOR that leads to the neighbour
    double sign;
    ptrdiff_t offset; // lattice
    lvec open;
    lvec state; // graph
} Move;

INLINE int move_count(const Stage *stage, size_t v, SpaceKind space) {
    if (space == SPACE_CUBE) return stage->space.spins;
    if (space == SPACE_LATTICE) return LATTICE_DIRECTIONS << stage->space.periodic;
    const int *start = stage->space.graph.move_start + v * D_LANES;
    int most = 0;
    EACH_LANE(l, D_LANES) most = start[l + 1] - start[l] > most ? start[l + 1] - start[l] : most;
    return most;
}

// x at the move's far ends; a lane that lacks the move sees its own value.
// Lattice loads may pass either end of x by less than a vector, which the layout leaves room for.
INLINE dvec across(const Move *move, const dvec *x, size_t v, SpaceKind space) {
    if (space == SPACE_CUBE) return d_turn(x[v ^ move->mask >> D_LANE_BITS], (int)(move->mask & (D_LANES - 1)));
    if (space == SPACE_LATTICE) return d_select(move->open, d_unaligned((const double *)(x + v) + move->offset), x[v]);
    RETURN_LANES(dvec, ((const double *)x)[move->state[l]]);
}

// f_x - f_y
INLINE dvec slope_along(const Move *move, const dvec *f, size_t v, SpaceKind space) {
    return space == SPACE_CUBE ? f[v] - move->sign * across(move, f, v, space) : f[v] - across(move, f, v, space);
}

// Fills in move k of vector v. Returns false if it has no edges, or with `once`, none that count here.
INLINE bool find_move(const Stage *stage, const Tile *t, size_t v, int k, bool once, SpaceKind space, Move *move) {
    const dvec *boltzmann = ARRAY(dvec, boltzmann);
    move->share = 0.5;
    if (space == SPACE_CUBE) {
        move->mask = flip_mask(&stage->space, k);
        move->sign = is_fold(&stage->space, k) ? t->sample->sign : 1;
        const size_t there = v ^ move->mask >> D_LANE_BITS;
        if (once && there < v) return false;
        if (once && there > v) move->share = 1;
        move->conductance = d_conductance(boltzmann[v], across(move, boltzmann, v, space), stage->space.rule);
    } else if (space == SPACE_LATTICE) {
        if (once && k & 2) return false;
        if (once) move->share = 1;
        move->open = (((const lvec *)stage->space.exits)[v] & (int64_t)1 << k) != 0;
        if (!l_any(move->open)) return false;
        move->offset = lattice_offset(stage->space.rows, stage->space.columns, k);
        move->conductance = d_select(
            move->open, d_conductance(boltzmann[v], across(move, boltzmann, v, space), stage->space.rule), d_splat(0));
    } else {
        const int *start = stage->space.graph.move_start + v * D_LANES;
        move->state = l_lane() + (int64_t)(v * D_LANES);
        move->conductance = d_splat(0);
        EACH_LANE(l, D_LANES) {
            if (k >= start[l + 1] - start[l]) continue;
            move->state[l] = stage->space.graph.move_state[start[l] + k];
            move->conductance[l] = stage->space.graph.conductance[stage->space.graph.move_edge[start[l] + k]];
        }
    }
    return true;
}

// Runs the statements for each `move` of vector v. A lattice's few directions are unrolled.
#define FOR_MOVES(v, once, ...)                                                                                        \
    for (int first = 0, moves = move_count(stage, v, space), group = space == SPACE_LATTICE ? LATTICE_DIRECTIONS : 1;  \
         first < moves; first += group)                                                                                \
        UNROLL                                                                                                         \
    for (int k = 0; k < group; k++) {                                                                                  \
        Move move;                                                                                                     \
        if (find_move(stage, t, v, group == 1 ? first : k | (first & LATTICE_DIRECTIONS), once, space, &move)) {       \
            __VA_ARGS__                                                                                                \
        }                                                                                                              \
    }

// Makes the space a constant within a hot loop.
#define WITH_SPACE(body, ...)                                                                                          \
    do switch (stage->space.kind) {                                                                                    \
        case SPACE_CUBE: body(__VA_ARGS__, SPACE_CUBE); break;                                                         \
        case SPACE_LATTICE: body(__VA_ARGS__, SPACE_LATTICE); break;                                                   \
        case SPACE_GRAPH: body(__VA_ARGS__, SPACE_GRAPH); break;                                                       \
        }                                                                                                              \
    while (0)
