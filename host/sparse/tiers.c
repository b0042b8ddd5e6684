// A panel's tier is its height in the elimination tree. Neighbouring slots run in step on a GPU, so rows of like
// shape are put side by side.
#include "sparse/tiers.h"

#include <stdlib.h>

typedef struct {
    int first, last, tier;
    int length;              // of its first row
    int64_t earlier_entries; // of all its rows
} Panel;

static int rows_of(Segment segment) { return segment.last - segment.first + 1; }
static int panel_rows(const Panel *panel) { return panel->last - panel->first + 1; }
static int order_of(int64_t x, int64_t y) { return (x > y) - (x < y); }

static int compare_segments(const void *one, const void *other) {
    const Segment *x = one, *y = other;
    return rows_of(*x) != rows_of(*y) ? order_of(rows_of(*y), rows_of(*x)) : order_of(y->first, x->first);
}

static int compare_panels(const void *one, const void *other) {
    const Panel *x = one, *y = other;
    if (x->tier != y->tier) return order_of(x->tier, y->tier);
    if (panel_rows(x) != panel_rows(y)) return order_of(panel_rows(y), panel_rows(x));
    if (x->length != y->length) return order_of(y->length, x->length);
    if (x->earlier_entries != y->earlier_entries) return order_of(y->earlier_entries, x->earlier_entries);
    return order_of(x->first, y->first);
}

// Copies a row's segments without the rows of its own panel, the longest first. Returns the rows that they hold.
static int64_t copy_earlier_segments(Segment *to, const Symbolic *s, int row, int last_of_panel) {
    const int64_t start = s->segment_start[row], end = s->segment_start[row + 1];
    int64_t rows = 0;
    for (int64_t at = start; at < end; at++) {
        to[at] = s->segment[at];
        if (to[at].first <= last_of_panel) to[at].first = last_of_panel + 1;
        rows += rows_of(to[at]);
    }
    qsort(to + start, (size_t)(end - start), sizeof *to, compare_segments);
    return rows;
}

// Returns their number. `least_tier` starts as zeros.
static int cut_panels(Tiers *tiers, const Symbolic *s, Panel *panels, int *least_tier) {
    int count = 0;
    for (int last = s->nodes - 1; last >= 0; last = panels[count++].first - 1) {
        Panel p = {.first = last, .last = last};
        while (p.first > 0 && panel_rows(&p) < BUNDLE_SLOTS &&
               joins_next_row(s->row_start, s->column_start, p.first - 1))
            p.first--;
        p.length = length_of(s, p.first);
        for (int row = p.first; row <= p.last; row++) {
            if (least_tier[row] > p.tier) p.tier = least_tier[row];
            p.earlier_entries += copy_earlier_segments(tiers->segment, s, row, p.last);
        }
        const int parent = p.length ? columns_of(s, p.first)[p.length - 1] : p.first;
        if (least_tier[parent] <= p.tier) least_tier[parent] = p.tier + 1;
        if (tiers->count <= p.tier) tiers->count = p.tier + 1;
        panels[count] = p;
    }
    return count;
}

static void add_to_size(Tiers *tiers, const Symbolic *s, const Panel *p) {
    TierSize *size = &tiers->size[p->tier];
    size->rows += panel_rows(p);
    size->earlier_entries += (double)p->earlier_entries;
    for (int row = p->first; row <= p->last; row++) {
        size->entries += length_of(s, row);
        size->panel_work += (length_of(s, row) + 1.0) * (p->last - row + 1);
        for (int64_t at = s->segment_start[row]; at < s->segment_start[row + 1]; at++)
            size->earlier_work += (tiers->segment[at].position + 1.0) * rows_of(tiers->segment[at]);
    }
}

// The panels are sorted, and there is room for a bundle for each.
static void pack_bundles(Tiers *tiers, const Symbolic *s, const Panel *panels, int count) {
    int slots = 0;
    for (const Panel *p = panels; p < panels + count; p++) {
        TierSize *size = &tiers->size[p->tier];
        if (size->bundles == 0 || tiers->bundle[tiers->bundles - 1].slots + panel_rows(p) > BUNDLE_SLOTS) {
            tiers->bundle[tiers->bundles++] = (Bundle){.first_slot = slots, .depth = panel_rows(p)};
            tiers->first_bundle[p->tier + 1] = tiers->bundles;
            size->bundles++;
        }
        tiers->bundle[tiers->bundles - 1].slots += panel_rows(p);
        for (int row = p->first; row <= p->last; row++) tiers->slot[slots++] = (Slot){row, p->first, p->last};
        add_to_size(tiers, s, p);
    }
}

// Those of a row's own panel are left with no rows.
static void drop_empty_segments(Tiers *tiers, const Symbolic *s) {
    int64_t kept = 0;
    for (int row = 0; row < s->nodes; row++) {
        for (int64_t at = s->segment_start[row]; at < s->segment_start[row + 1]; at++)
            if (rows_of(tiers->segment[at]) > 0) tiers->segment[kept++] = tiers->segment[at];
        tiers->segment_start[row + 1] = kept;
    }
}

static bool list_states(Tiers *tiers, int nodes, int states, const int *node_of_state) {
    if (!(tiers->state = malloc((size_t)nodes * sizeof(int)))) return false;
    for (int node = 0; node < nodes; node++) tiers->state[node] = -1;
    for (int x = 0; x < states; x++) tiers->state[node_of_state[x]] = x;
    return true;
}

static bool sort_into_tiers(Tiers *tiers, const Symbolic *s, Panel *panels, int *least_tier) {
    const int count = cut_panels(tiers, s, panels, least_tier);
    tiers->size = calloc((size_t)tiers->count + 1, sizeof *tiers->size);
    tiers->first_bundle = calloc((size_t)tiers->count + 1, sizeof(int));
    tiers->bundle = calloc((size_t)count + 1, sizeof *tiers->bundle);
    if (!tiers->size || !tiers->first_bundle || !tiers->bundle) return false;
    qsort(panels, (size_t)count, sizeof *panels, compare_panels);
    pack_bundles(tiers, s, panels, count);
    drop_empty_segments(tiers, s);
    return true;
}

bool find_tiers(Tiers *tiers, const Symbolic *symbolic, int states, const int *node_of_state) {
    const size_t nodes = (size_t)symbolic->nodes;
    *tiers = (Tiers){.slot = malloc(nodes * sizeof(Slot)),
                     .segment_start = calloc(nodes + 1, sizeof(int64_t)),
                     .segment = malloc((symbolic->segment_start[nodes] + 1) * sizeof(Segment))};
    Panel *panels = malloc(nodes * sizeof *panels);
    int *least_tier = calloc(nodes, sizeof *least_tier);
    const bool fits = tiers->slot && tiers->segment_start && tiers->segment && panels && least_tier &&
                      sort_into_tiers(tiers, symbolic, panels, least_tier) &&
                      list_states(tiers, symbolic->nodes, states, node_of_state);
    free(panels), free(least_tier);
    if (!fits) free_tiers(tiers);
    return fits;
}

void free_tiers(Tiers *tiers) {
    free(tiers->size), free(tiers->first_bundle), free(tiers->state);
    free(tiers->bundle), free(tiers->slot), free(tiers->segment_start), free(tiers->segment);
    *tiers = (Tiers){0};
}
