// The modes that a scheme has found so far. Levels come one at a time, sector by sector.
#pragma once
#include "base/tile.h"

#define CLOSE 1.02              // levels within this factor are found together
#define LEAST_PLAIN_LEVEL 1e-12 // below it, rounding swamps a residual that trusted basins do not weigh

INLINE dvec *mode_vector(const Stage *stage, const Tile *t, int mode) {
    return (dvec *)(ARRAY(char, modes) + mode * stage->vector_stride);
}

INLINE bool sector_has_modes(const Sample *s) { return s->found > s->sector_from; }

INLINE Mode *found_modes(const Stage *stage, const Tile *t) { return ARRAY(Mode, small.found); }

// The index of the k-th lowest level found, counting from 1.
INLINE int ranked_mode(const Mode *mode, int found, int k) {
    EACH_OF_FEW(i, found) {
        int rank = 1;
        EACH_OF_FEW(j, found) rank += mode[j].level < mode[i].level || (mode[j].level == mode[i].level && j < i);
        if (rank == k) return i;
    }
    return -1;
}

INLINE double ranked_level(const Stage *stage, const Tile *t, int k) {
    const Mode *mode = found_modes(stage, t);
    return mode[ranked_mode(mode, t->sample->found, k)].level;
}
