// A CPU's elimination of a separator, whose rows have the same columns. A panel of them, one in each SIMD lane, takes
// what all earlier rows add as a product of dense blocks. Its own triangle is then left to elimination.h.
#pragma once
#include "coarse/factor.h"

enum {
    PANEL_ROWS = PANEL_VECTORS * D_LANES,
    FEWEST_PANEL_ROWS = 3,
    SOURCES_AT_ONCE = 6, // their coefficients nearly fill AVX2's registers
};

typedef union {
    dvec vector[PANEL_VECTORS];
    double of_row[PANEL_ROWS];
} PanelColumn;

typedef struct {
    int first, end;      // its rows
    const int *place;    // of each node, among the columns
    PanelColumn *column; // what is added to the rows
    PanelColumn leak;
} Panel;

// For `count` rows from `first`, which have the panel's rows at and before `position`.
INLINE void add_to_panel(const Pattern *p, const Elimination *e, bool full, Panel *panel, int first, int count,
                         int position) {
    const FactorRow shared = row_of(p, first, full);
    const double *source[SOURCES_AT_ONCE];
    PanelColumn conductance[SOURCES_AT_ONCE] = {0};
    EACH_UNROLLED(k, count) source[k] = e->factor + row_start(p, first + k, full);
    for (int j = position; j >= 0 && column_of(&shared, j) >= panel->first; j--)
        EACH_UNROLLED(k, count)
            conductance[k].of_row[column_of(&shared, j) - panel->first] = source[k][j] * e->pivot[first + k];
    dvec coefficient[SOURCES_AT_ONCE][PANEL_VECTORS];
    EACH_UNROLLED(k, count)
        EACH_UNROLLED(v, PANEL_VECTORS) {
            coefficient[k][v] = conductance[k].vector[v];
            panel->leak.vector[v] += coefficient[k][v] * e->leak[first + k];
        }
    for (int j = 0; j < position; j++) {
        PanelColumn *target = &panel->column[full ? j : panel->place[column_of(&shared, j)]];
        dvec sum[PANEL_VECTORS];
        EACH_UNROLLED(v, PANEL_VECTORS) sum[v] = target->vector[v];
        EACH_UNROLLED(k, count)
            EACH_UNROLLED(v, PANEL_VECTORS) sum[v] += coefficient[k][v] * source[k][j];
        EACH_UNROLLED(v, PANEL_VECTORS) target->vector[v] = sum[v];
    }
}

// A row_run is taken at the highest of the panel's rows that it has.
INLINE void add_row_run_to_panel(const Pattern *p, const Elimination *e, bool full, Panel *panel, RowRun row_run) {
    int k = row_run.first > panel->end ? row_run.first : panel->end;
    if (k > row_run.last) return;
    const FactorRow row = row_of(p, k, full);
    if (row_run.position + 1 < row.length && column_of(&row, row_run.position + 1) < panel->end) return;
    for (; k + SOURCES_AT_ONCE <= row_run.last + 1; k += SOURCES_AT_ONCE)
        add_to_panel(p, e, full, panel, k, SOURCES_AT_ONCE, row_run.position);
    for (; k < row_run.last; k += 2) add_to_panel(p, e, full, panel, k, 2, row_run.position);
    if (k == row_run.last) add_to_panel(p, e, full, panel, k, 1, row_run.position);
}

INLINE void add_earlier_rows(const Stage *stage, Tile *t, const Elimination *e, bool full, int first, int end) {
    const Pattern *p = &stage->pattern;
    const FactorRow longest = row_of(p, end - 1, full);
    int *place = (int *)e->work;
    Panel panel = {first, end, place, ARRAY(PanelColumn, panel), {{{0}}}};
    for (int j = 0; j < longest.length; j++) {
        place[column_of(&longest, j)] = j;
        panel.column[j] = panel.leak;
    }
    if (full) add_row_run_to_panel(p, e, true, &panel, (RowRun){end, e->nodes - 1, end - 1});
    for (int64_t at = full ? 0 : p->row_run_start[first]; !full && at < p->row_run_start[end]; at++)
        add_row_run_to_panel(p, e, false, &panel, p->row_run[at]);
    for (int i = first; i < end; i++) {
        const FactorRow row = row_of(p, i, full);
        for (int j = 0; j < row.length; j++) e->factor[row.start + j] += panel.column[j].of_row[i - first];
        if (!t->sample->plain_pivots) e->leak[i] += panel.leak.of_row[i - first];
    }
}

// Of the panel that ends at a row, or `end` - 1 where there is none.
INLINE int first_of_panel(const Stage *stage, bool full, int from, int end) {
    const Pattern *p = &stage->pattern;
    if (!stage->has_panels || row_of(p, end - 1, full).length < SHORTEST_PANEL) return end - 1;
    int first = end - 1;
    while (first > from && end - first < PANEL_ROWS &&
           (full || joins_next_row(p->row_start, p->column_start, first - 1)))
        first--;
    return end - first < FEWEST_PANEL_ROWS ? end - 1 : first;
}

INLINE void factor_by_panels(const Stage *stage, Tile *t, const Elimination *e, bool full, int from, int to,
                             const Real *plain) {
    for (int end = to < e->nodes ? to : e->nodes, first; end > from; end = first) {
        first = first_of_panel(stage, full, from, end);
        Elimination rest = *e;
        if (first < end - 1) {
            add_earlier_rows(stage, t, e, full, first, end);
            rest.nodes = end;
        }
        factor_rows_of_one(stage, t, &rest, full, first, end, plain);
    }
}
