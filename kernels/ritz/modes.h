// The modes that the Ritz scheme has found, and the levels that it reports from them.
#pragma once
#include "ritz/jacobi.h"
#include "ritz/vectors.h"

#define LEAST_LEVEL 1e-280 // below it, the estimate underflows
#define COUPLING_REACH 1e6 // between levels further apart, the coupling is negligible and its rounding is not
#define NEIGHBOURING 1.1   // the same for vectors, where a mode's rounding may dwarf another on light states
#define ROUGHEST 1e-8      // that a vector may be, as relaxation.h measures it

// Takes the iterate as a mode, with its entries in the matrix of L on the modes.
INLINE void add_mode(const Stage *stage, Tile *t, double error) {
    Sample *s = t->sample;
    Mode *mode = found_modes(stage, t);
    const Mode found = {s->level, s->mass, s->estimate, error, {s->ritz.relaxation.roughness}, s->sign};
    const int last = s->found++, n = stage->capacity;
    mode[last] = found;
    double *coupling = ARRAY(double, small.coupling);
    const double reach = stage->vectors ? NEIGHBOURING : COUPLING_REACH;
    EACH_OF_FEW(i, last) {
        const bool matters = i >= s->sector_from && s->level < reach * mode[i].level;
        coupling[i * n + last] = coupling[last * n + i] =
            matters ? ARRAY(double, small.overlap)[1 + i] * sqrt(mode[i].mass / s->mass) : 0;
    }
    coupling[last * n + last] = s->level;
}

// Diagonalises L on the found modes, which parts close levels.
INLINE void part_levels(const Stage *stage, Tile *t) {
    const int found = t->sample->found, n = stage->capacity;
    double *rotated = ARRAY(double, small.rotated);
    EACH_OF_FEW(i, found)
        EACH_OF_FEW(j, found) rotated[i * n + j] = ARRAY(double, small.coupling)[i * n + j];
    jacobi(rotated, ARRAY(double, small.rotation), found, n);
    EACH_OF_FEW(i, found) found_modes(stage, t)[i].level = rotated[i * n + i];
}

// A mode cannot relax apart from a close neighbour, but the two are parted afterwards.
INLINE bool vectors_are_smooth(const Stage *stage, const Tile *t) {
    const Mode *mode = found_modes(stage, t);
    const int found = t->sample->found;
    for (int k = 1; k <= stage->levels; k++) {
        const Mode *own = &mode[ranked_mode(mode, found, k)];
        int neighbours = -1;
        EACH_OF_FEW(i, found)
            neighbours += larger(mode[i].level / own->level, own->level / mode[i].level) < NEIGHBOURING;
        if (!(own->roughness <= ROUGHEST) && neighbours == 0) return false;
    }
    return true;
}

// Writes the lowest levels. Row k of `coupling` then gives mode k in terms of the found ones, for the host to read.
INLINE void report(const Stage *stage, Tile *t, Verdict verdict) {
    const int found = t->sample->found, n = stage->capacity;
    const Mode *mode = found_modes(stage, t);
    double *coupling = ARRAY(double, small.coupling), *rotation = ARRAY(double, small.rotation);
    double *result = t->levels, error = 0;
    part_levels(stage, t);
    if (verdict == VERDICT_OK && stage->vectors && !stage->is_rough && !vectors_are_smooth(stage, t))
        verdict = VERDICT_PRECISION;
    EACH_OF_FEW(i, found) error = larger(error, mode[i].error);
    for (int k = 0; k < stage->levels && k < found; k++) {
        const int i = ranked_mode(mode, found, k + 1);
        result[k] = mode[i].level;
        EACH_OF_FEW(j, found) coupling[k * n + j] = rotation[i * n + j] / sqrt(mode[j].mass);
    }
    // An unfinished iterate still bounds the level from above.
    const double level = t->sample->level;
    const bool meaningful = !t->sample->ritz.collapsed && (verdict != VERDICT_RANGE || level <= LEAST_LEVEL);
    const bool is_better_bound = meaningful && level > 0 && !(result[0] < level);
    if (verdict != VERDICT_OK && is_better_bound) result[0] = level;
    t->outcome->error = verdict == VERDICT_OK ? error + ENERGY_FLOOR : NAN;
    finish(t, verdict);
}
