// Sums over a sample's states: each part of the team puts its share, and a later pass gets the total.
#pragma once
#include "base/tile.h"

typedef union {
    double exact;
    Real real;
} Partial;

// A part is a tile, unless the team says otherwise. Its threads add among themselves, and their leader has the sum.
#ifndef team_part
#define team_part(t) ((t)->tile)
#define team_parts(stage) ((stage)->tiles)
#define rank_in_part(t) team_rank(t)
#endif
#define leads_part(t) (rank_in_part(t) == 0)

INLINE double larger(double x, double y) { return x > y ? x : y; }
INLINE double smaller(double x, double y) { return x < y ? x : y; }

INLINE Partial *partial_sums(const Stage *stage, const Tile *t, int part) {
    return ARRAY(Partial, small.partial) + part * stage->sums_per_part;
}

INLINE void put_sum(const Stage *stage, Tile *t, int slot, double share) {
    const double sum = team_sum(t, share);
    if (leads_part(t)) partial_sums(stage, t, team_part(t))[slot].exact = sum;
}

INLINE void put_step_sum(const Stage *stage, Tile *t, int slot, Step share) {
    const Step sum = team_sum(t, share);
    if (leads_part(t)) partial_sums(stage, t, team_part(t))[slot].real = sum;
}

// Loops over those totals of `count` shares that this thread is to put. It may spoil the shares. A team that can add
// several at once leaves total i with the rank i of each part.
#ifdef team_sum_each
#define EACH_TOTAL(i, total, type, share, count)                                                                       \
    const type total = team_sum_each(t, share, count);                                                                 \
    for (int i = rank_in_part(t), i##_left = i < (count); i##_left; i##_left = 0)
#else
#define EACH_TOTAL(i, total, type, share, count)                                                                       \
    type total;                                                                                                        \
    EACH_UNROLLED(i, count)                                                                                            \
        if ((total = (share)[i]), true)
#endif

// Into `count` slots from `first` on.
#define DEFINE_PUT_SUMS(put_sums, type, field)                                                                         \
    INLINE void put_sums(const Stage *stage, Tile *t, int first, type share[], int count) {                            \
        EACH_TOTAL(i, total, type, share, count) partial_sums(stage, t, team_part(t))[first + i].field = total;        \
    }
DEFINE_PUT_SUMS(put_sums, double, exact)
DEFINE_PUT_SUMS(put_step_sums, Step, real)

INLINE void put_greatest(const Stage *stage, Tile *t, int slot, double share) {
    const double greatest = team_greatest(t, share);
    if (leads_part(t)) partial_sums(stage, t, team_part(t))[slot].exact = greatest;
}

// A team that has totalled the parts leaves the results after them. A Real that is a double is among the exact sums.
enum { EXACT_TOTALS, GREATEST_TOTALS, REAL_TOTALS = sizeof(Real) == sizeof(double) ? EXACT_TOTALS : 2 };
INLINE Partial *totals(const Stage *stage, const Tile *t, int which) {
    return partial_sums(stage, t, team_parts(stage) + which);
}

// In the order of the parts, so that the result does not depend on who ran which.
INLINE double get_sum(const Stage *stage, const Tile *t, int slot) {
    if (t->totalled) return totals(stage, t, EXACT_TOTALS)[slot].exact;
    double sum = partial_sums(stage, t, 0)[slot].exact;
    KEEP_ROLLED
    for (int part = 1; part < team_parts(stage); part++) sum += partial_sums(stage, t, part)[slot].exact;
    return sum;
}

INLINE Real get_step_sum(const Stage *stage, const Tile *t, int slot) {
    if (t->totalled) return totals(stage, t, REAL_TOTALS)[slot].real;
    Real sum = partial_sums(stage, t, 0)[slot].real;
    KEEP_ROLLED
    for (int part = 1; part < team_parts(stage); part++) sum += partial_sums(stage, t, part)[slot].real;
    return sum;
}

INLINE double get_greatest(const Stage *stage, const Tile *t, int slot) {
    if (t->totalled) return totals(stage, t, GREATEST_TOTALS)[slot].exact;
    double greatest = -INFINITY;
    KEEP_ROLLED
    for (int part = 0; part < team_parts(stage); part++)
        greatest = larger(greatest, partial_sums(stage, t, part)[slot].exact);
    return greatest;
}
