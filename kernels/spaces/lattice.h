// A walk on a square or cubic lattice: a move goes to the next site, or around a periodic boundary.
#pragma once
#include "spaces/move.h"

INLINE int lattice_move_count(const Surroundings *around, Index v) {
    (void)v;
    return around->space->layers > 1 ? LATTICE_MOVES : LATTICE_DIRECTIONS << around->space->periodic;
}

// A load may pass either end of x by less than a vector, which the layout leaves room for.
INLINE dvec lattice_across(const Move *move, const dvec *x, Index v) {
    return d_select(move->open, d_unaligned((const double *)(x + v) + move->offset), x[v]);
}

INLINE dvec lattice_slope(const Move *move, const dvec *f, Index v) { return f[v] - lattice_across(move, f, v); }

INLINE bool lattice_find_move(const Surroundings *around, Index v, int direction, Move *move) {
    const Space *space = around->space;
    if (around->once && is_backwards(direction)) return false;
    move->share = around->once ? 1 : 0.5;
    move->open = (((const lvec *)space->exits)[v] & (int64_t)1 << direction) != 0;
    if (!l_any(move->open)) return false;
    move->offset = lattice_offset(space, direction);
    const dvec there = lattice_across(move, around->boltzmann, v);
    move->conductance = d_select(move->open, d_conductance(around->boltzmann[v], there, around->rule), d_splat(0));
    return true;
}
