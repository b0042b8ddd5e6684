// Sorts the panels into the levels of the elimination tree, by their height in it. Neighbouring slots run in step on a
// GPU, so rows of like shape are put side by side.
#include "sparse/tree_levels.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    int first, last, tree_level;
    int length;              // of its first row
    int64_t earlier_entries; // of all its rows
} Panel;

static int rows_of(RowRun row_run) { return row_run.last - row_run.first + 1; }
static int panel_rows(const Panel *panel) { return panel->last - panel->first + 1; }
static int order_of(int64_t x, int64_t y) { return (x > y) - (x < y); }

static int compare_row_runs(const void *one, const void *other) {
    const RowRun *x = one, *y = other;
    return rows_of(*x) != rows_of(*y) ? order_of(rows_of(*y), rows_of(*x)) : order_of(y->first, x->first);
}

static int compare_panels(const void *one, const void *other) {
    const Panel *x = one, *y = other;
    if (x->tree_level != y->tree_level) return order_of(x->tree_level, y->tree_level);
    if (panel_rows(x) != panel_rows(y)) return order_of(panel_rows(y), panel_rows(x));
    if (x->length != y->length) return order_of(y->length, x->length);
    if (x->earlier_entries != y->earlier_entries) return order_of(y->earlier_entries, x->earlier_entries);
    return order_of(x->first, y->first);
}

// Copies a row's row_runs without the rows of its own panel, the longest first. Returns the rows that they hold.
static int64_t copy_earlier_row_runs(RowRun *to, const Symbolic *s, int row, int last_of_panel) {
    const int64_t start = s->row_run_start[row], end = s->row_run_start[row + 1];
    int64_t rows = 0;
    for (int64_t at = start; at < end; at++) {
        to[at] = s->row_run[at];
        if (to[at].first <= last_of_panel) to[at].first = last_of_panel + 1;
        rows += rows_of(to[at]);
    }
    qsort(to + start, (size_t)(end - start), sizeof *to, compare_row_runs);
    return rows;
}

// Returns their number. `least_tree_level` starts as zeros.
static int cut_panels(TreeLevels *tree_levels, const Symbolic *s, Panel *panels, int *least_tree_level) {
    int count = 0;
    for (int last = s->nodes - 1; last >= 0; last = panels[count++].first - 1) {
        Panel p = {.first = last, .last = last};
        while (p.first > 0 && panel_rows(&p) < BUNDLE_SLOTS &&
               joins_next_row(s->row_start, s->column_start, p.first - 1))
            p.first--;
        p.length = length_of(s, p.first);
        for (int row = p.first; row <= p.last; row++) {
            if (least_tree_level[row] > p.tree_level) p.tree_level = least_tree_level[row];
            p.earlier_entries += copy_earlier_row_runs(tree_levels->row_run, s, row, p.last);
        }
        const int parent = p.length ? columns_of(s, p.first)[p.length - 1] : p.first;
        if (least_tree_level[parent] <= p.tree_level) least_tree_level[parent] = p.tree_level + 1;
        if (tree_levels->count <= p.tree_level) tree_levels->count = p.tree_level + 1;
        panels[count] = p;
    }
    return count;
}

static void add_to_size(TreeLevels *tree_levels, const Symbolic *s, const Panel *p) {
    TreeLevelSize *size = &tree_levels->size[p->tree_level];
    size->rows += panel_rows(p);
    if (length_of(s, p->last) > size->longest_row) size->longest_row = length_of(s, p->last);
    size->earlier_entries += (double)p->earlier_entries;
    for (int row = p->first; row <= p->last; row++) {
        size->entries += length_of(s, row);
        size->panel_work += (length_of(s, row) + 1.0) * (p->last - row + 1);
        for (int64_t at = s->row_run_start[row]; at < s->row_run_start[row + 1]; at++)
            size->earlier_work += (tree_levels->row_run[at].position + 1.0) * rows_of(tree_levels->row_run[at]);
    }
}

// The panels are sorted, and there is room for a bundle for each.
static void pack_bundles(TreeLevels *tree_levels, const Symbolic *s, const Panel *panels, int count) {
    int slots = 0;
    for (const Panel *p = panels; p < panels + count; p++) {
        TreeLevelSize *size = &tree_levels->size[p->tree_level];
        if (size->bundles == 0 || tree_levels->bundle[tree_levels->bundles - 1].slots + panel_rows(p) > BUNDLE_SLOTS) {
            tree_levels->bundle[tree_levels->bundles++] = (Bundle){.first_slot = slots, .depth = panel_rows(p)};
            tree_levels->first_bundle[p->tree_level + 1] = tree_levels->bundles;
            size->bundles++;
        }
        tree_levels->bundle[tree_levels->bundles - 1].slots += panel_rows(p);
        for (int row = p->first; row <= p->last; row++) tree_levels->slot[slots++] = (Slot){row, p->first, p->last};
        add_to_size(tree_levels, s, p);
    }
}

// Those of a row's own panel are left with no rows.
static void drop_empty_row_runs(TreeLevels *tree_levels, const Symbolic *s) {
    int64_t kept = 0;
    for (int row = 0; row < s->nodes; row++) {
        for (int64_t at = s->row_run_start[row]; at < s->row_run_start[row + 1]; at++)
            if (rows_of(tree_levels->row_run[at]) > 0) tree_levels->row_run[kept++] = tree_levels->row_run[at];
        tree_levels->row_run_start[row + 1] = kept;
    }
}

// A front is padded to whole blocks, and takes two launches. So a tree level must have enough work, in long rows, and
// its panels must be few or tall.
static bool is_dense(const TreeLevelSize *size, int panels) {
    enum { LEAST_WORK = 20000, LEAST_COLUMNS = 24, FEW_PANELS = 64, LEAST_ROWS = 8 };
    const bool has_work = size->earlier_work + size->panel_work >= LEAST_WORK;
    const bool has_long_rows = size->entries >= LEAST_COLUMNS * (double)size->rows;
    return has_work && has_long_rows && (panels <= FEW_PANELS || size->rows >= LEAST_ROWS * panels);
}

// Its sources are its rows' runs, each once. `seen` has the last front for each row that ends a run.
static void add_front(TreeLevels *tree_levels, const Panel *p, int *seen) {
    const int first_source = tree_levels->sources, mark = tree_levels->fronts + 1;
    for (int64_t at = tree_levels->row_run_start[p->first]; at < tree_levels->row_run_start[p->last + 1]; at++) {
        const RowRun run = tree_levels->row_run[at];
        if (seen[run.last] != mark) tree_levels->source[tree_levels->sources++] = run;
        seen[run.last] = mark;
    }
    tree_levels->front[tree_levels->fronts++] = (Front){p->first, p->last, first_source, tree_levels->sources};
}

// The panels are sorted.
static bool find_fronts(TreeLevels *tree_levels, const Panel *panels, int count, int *seen) {
    size_t fronts = 0, runs = 0;
    for (const Panel *p = panels, *end = p; p < panels + count; p = end) {
        while (end < panels + count && end->tree_level == p->tree_level) end++;
        TreeLevelSize *size = &tree_levels->size[p->tree_level];
        size->first_front = (int)fronts;
        size->fronts = is_dense(size, (int)(end - p)) ? (int)(end - p) : 0;
        fronts += (size_t)size->fronts;
        for (const Panel *front = p; front < p + size->fronts; front++)
            runs += (size_t)(tree_levels->row_run_start[front->last + 1] - tree_levels->row_run_start[front->first]);
    }
    tree_levels->front = malloc((fronts + 1) * sizeof(Front));
    tree_levels->source = malloc((runs + 1) * sizeof(RowRun));
    if (!tree_levels->front || !tree_levels->source) return false;
    for (const Panel *p = panels; p < panels + count; p++)
        if (tree_levels->size[p->tree_level].fronts) add_front(tree_levels, p, seen);
    return true;
}

static bool list_states(TreeLevels *tree_levels, int nodes, int states, const int *node_of_state) {
    if (!(tree_levels->state = malloc((size_t)nodes * sizeof(int)))) return false;
    for (int node = 0; node < nodes; node++) tree_levels->state[node] = -1;
    for (int x = 0; x < states; x++) tree_levels->state[node_of_state[x]] = x;
    return true;
}

static bool sort_into_tree_levels(TreeLevels *tree_levels, const Symbolic *s, Panel *panels, int *least_tree_level) {
    const int count = cut_panels(tree_levels, s, panels, least_tree_level);
    tree_levels->size = calloc((size_t)tree_levels->count + 1, sizeof *tree_levels->size);
    tree_levels->first_bundle = calloc((size_t)tree_levels->count + 1, sizeof(int));
    tree_levels->bundle = calloc((size_t)count + 1, sizeof *tree_levels->bundle);
    if (!tree_levels->size || !tree_levels->first_bundle || !tree_levels->bundle) return false;
    qsort(panels, (size_t)count, sizeof *panels, compare_panels);
    pack_bundles(tree_levels, s, panels, count);
    drop_empty_row_runs(tree_levels, s);
    int *seen = memset(least_tree_level, 0, (size_t)s->nodes * sizeof(int));
    return find_fronts(tree_levels, panels, count, seen);
}

bool find_tree_levels(TreeLevels *tree_levels, const Symbolic *symbolic, int states, const int *node_of_state) {
    const size_t nodes = (size_t)symbolic->nodes;
    *tree_levels = (TreeLevels){.slot = malloc(nodes * sizeof(Slot)),
                                .row_run_start = calloc(nodes + 1, sizeof(int64_t)),
                                .row_run = malloc((symbolic->row_run_start[nodes] + 1) * sizeof(RowRun))};
    Panel *panels = malloc(nodes * sizeof *panels);
    int *least_tree_level = calloc(nodes, sizeof *least_tree_level);
    const bool fits = tree_levels->slot && tree_levels->row_run_start && tree_levels->row_run && panels &&
                      least_tree_level && sort_into_tree_levels(tree_levels, symbolic, panels, least_tree_level) &&
                      list_states(tree_levels, symbolic->nodes, states, node_of_state);
    free(panels), free(least_tree_level);
    if (!fits) free_tree_levels(tree_levels);
    return fits;
}

void free_tree_levels(TreeLevels *tree_levels) {
    free(tree_levels->size), free(tree_levels->first_bundle), free(tree_levels->state);
    free(tree_levels->bundle), free(tree_levels->slot), free(tree_levels->row_run_start), free(tree_levels->row_run);
    free(tree_levels->front), free(tree_levels->source);
    *tree_levels = (TreeLevels){0};
}
