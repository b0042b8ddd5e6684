// The arrays of an elimination, and elimination.h compiled on them: for one sample, and for a sample in each SIMD lane.
#pragma once
#include "spaces/rules.h"

enum { ROWS_AT_ONCE = 4, FACTOR_AHEAD = 32 };

// A coarse problem's pattern is `full`: row i has the columns 0 to i - 1, so nothing need be looked up.
INLINE int64_t row_start(const Pattern *p, int i, bool full) {
    return full ? (uint32_t)(i * (i - 1)) / 2 : p->row_start[i];
}

typedef struct {
    Index start;
    int length;
    const int *columns;
    bool full;
} FactorRow;

INLINE FactorRow row_of(const Pattern *p, int i, bool full) {
    const FactorRow row = {(Index)row_start(p, i, full), full ? i : (int)(p->row_start[i + 1] - p->row_start[i]),
                           full ? NULL : p->column + p->column_start[i], full};
    return row;
}

INLINE int column_of(const FactorRow *row, int j) { return row->full ? j : row->columns[j]; }

// Sums or rows that one thread takes on at once, so that a CPU need not wait for each in turn.
enum { SIDE_BY_SIDE = SAMPLES_IN_LANES ? ROWS_AT_ONCE : 1 };

// How many of the rows before `end` differ only in their last column: 1, 2 or SIDE_BY_SIDE.
INLINE int rows_alike(const Pattern *p, int end, bool full) {
    int rows = 1;
    while (rows < SIDE_BY_SIDE && rows < end && (full || joins_next_row(p->row_start, p->column_start, end - rows - 1)))
        rows++;
    return rows == 3 ? 2 : rows;
}

// One sample's view. It may be one of `width` that are interleaved.
typedef struct {
    Real *mass, *leak, *pivot, *inverse, *anchor, *work, *x, *factor;
    int width, nodes;
} Elimination;

// Interleaved samples take turns after each entry where they lie in SIMD lanes. A GPU's do so after two: with one, a
// sector would bring along more samples that have finished, and with four, each store would take a sector.
enum { INTERLEAVED_RUN = SAMPLES_IN_LANES ? 1 : LONGEST_RUN };

// Where entry i of an array lies.
INLINE Index spread(const Elimination *e, int64_t i) {
    return (Index)i + ((Index)i & -(Index)INTERLEAVED_RUN) * (Index)(e->width - 1);
}

// With room for `most_nodes`, of which it has `nodes`.
INLINE Elimination elimination_at(Real *base, int most_nodes, int width, int nodes) {
    const size_t size = width > 1 ? in_whole_runs(most_nodes) * width : (size_t)most_nodes;
    const Elimination e = {base + NODE_MASS * size,
                           base + NODE_LEAK * size,
                           base + NODE_PIVOT * size,
                           base + NODE_INVERSE * size,
                           base + NODE_ANCHOR * size,
                           base + NODE_WORK * size,
                           base + NODE_X * size,
                           base + NODE_ARRAYS * size,
                           width,
                           nodes};
    return e;
}

INLINE Real anchor_value_of_one(const Elimination *e, int node) {
    const int anchor = (int)e->anchor[spread(e, node)];
    return anchor < 0 ? 0 : e->x[spread(e, anchor)];
}

#define Number Real
#define NAMED(name) name##_of_one
#define AT(array, i) (array)[SAMPLES_IN_LANES ? (Index)(i) : spread(e, i)]
#define NUMBER(x) ((Real)(x))
#define SELECT(condition, yes, no) ((condition) ? (yes) : (no))
#define ANY(condition) (condition)
#define SIZE fabs
#define ROOT sqrt
#define PREFETCH(array, i) ((void)0)
#define TEAM_SUM(x) team_sum(t, x)
#include "coarse/elimination.h"

#if SAMPLES_IN_LANES
INLINE dvec anchor_value_of_lanes(const Elimination *e, int node) {
    const dvec anchor = ((const dvec *)e->anchor)[node];
    return d_select(anchor < 0, d_splat(0), d_gather(e->x, d_max(anchor, d_splat(0))));
}

#define Number dvec
#define NAMED(name) name##_of_lanes
#define AT(array, i) ((dvec *)(array))[i]
#define NUMBER(x) d_splat(x)
#define SELECT d_select
#define ANY l_any
#define SIZE d_abs
#define ROOT d_sqrt
#define PREFETCH(array, i) prefetch(&AT(array, i))
#define TEAM_SUM(x) (x)
#include "coarse/elimination.h"
#endif
