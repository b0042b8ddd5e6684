// Finds where a matrix with labels on its rows and columns lies in a text file.
// A labelled matrix shows by its labels, whatever they and its cells are.
#include <math.h>
#include <stdlib.h>

#include "inputs/table/text_frame.h"
#include "support/labels.h"

enum { FEWEST_COORDINATES = 3 }; // a title may hold two rising numbers

// Those of a header, but for a total.
typedef struct {
    uint64_t *hash; // sorted
    size_t count, numbers;
    bool has_total, is_monotonic;
} TopLabels;

// Follows a sequence of numbers, to tell whether it only rises or only falls.
typedef struct {
    size_t count, rises, falls;
    double last;
} Trend;

static void follow(Trend *trend, Token label) {
    const double value = number_in(label).value;
    trend->rises += trend->count && value > trend->last;
    trend->falls += trend->count && value < trend->last;
    trend->last = value;
    trend->count++;
}

static bool is_monotonic(const Trend *t) { return t->rises + 1 == t->count || t->falls + 1 == t->count; }

static int compare_hashes(const void *first, const void *second) {
    const uint64_t *x = first, *y = second;
    return (*x > *y) - (*x < *y);
}

static TopLabels labels_along(const Document *d, size_t line, bool has_corner) {
    Splitter splitter = split_line(d, line);
    TopLabels top = {.hash = zeroed(0, sizeof *top.hash)};
    Trend trend = {0};
    Token label;
    if (has_corner) next_filled_token(&splitter, &label);
    while (next_filled_token(&splitter, &label)) {
        top.has_total |= is_total_name(label);
        if (is_total_name(label)) continue;
        APPEND(top.hash, top.count) = hash_label(HASH_START, label);
        top.numbers += number_in(label).kind == CELL_NUMBER;
        follow(&trend, label);
    }
    top.is_monotonic = is_monotonic(&trend);
    qsort(top.hash, top.count, sizeof *top.hash, compare_hashes);
    return top;
}

typedef struct {
    size_t end;           // the line after the last row
    size_t count, shared; // but for a total; and the distinct ones that are along the top too
    bool is_monotonic;
} SideLabels;

// The rows end with the last line that has a number or a known label. Only notes follow. It gives up past `most` rows.
static SideLabels labels_down(const Frame *f, size_t first, const TopLabels *top, size_t most) {
    SideLabels side = {.end = first}, so_far = side;
    bool *is_met = zeroed(top->count, sizeof *is_met);
    Trend trend = {0};
    for (size_t line = first; line < f->document->line_count && side.count <= most; line++) {
        const Shape row = shape_of(f, line);
        const uint64_t hash = hash_label(HASH_START, row.first);
        const uint64_t *known = bsearch(&hash, top->hash, top->count, sizeof hash, compare_hashes);
        const bool is_new = known && !is_met[known - top->hash];
        if (known) is_met[known - top->hash] = true;
        if (!is_total_name(row.first)) follow(&trend, row.first);
        so_far = (SideLabels){line + 1, trend.count, so_far.shared + is_new, is_monotonic(&trend)};
        if (row.finite || is_new) side = so_far;
    }
    free(is_met);
    return side;
}

// pandas numbers the rows and columns of any table so, a list among them.
static bool is_numbered_by_default(const Shape *top, bool has_corner) {
    return !has_corner && top->counts && is_word(top->first, "0");
}

// As in a cross table whose first state is only left, or whose last is only entered.
static bool labels_overlap(const TopLabels *top, const SideLabels *side) {
    const bool are_of_one_kind = top->numbers == 0 || top->numbers == top->count;
    return are_of_one_kind && side->shared >= 2 && 2 * side->shared >= top->count && 2 * side->shared >= side->count;
}

static bool try_header(Frame *f, size_t line, bool has_corner, const Hints *hints) {
    const Shape head = shape_of(f, line), row = shape_of(f, line + 1);
    if (has_corner ? !head.leading_texts || head.indent != row.indent : head.indent - row.indent > 1) return false;
    TopLabels top = labels_along(f->document, line, has_corner);
    const size_t width = 1 + top.count + top.has_total;
    const bool is_aligned = head.indent == row.indent;
    const bool could_give_size = is_aligned && head.cells == 2 && head.numbers == 2 && !head.quoted;
    const bool is_like_a_row = is_aligned && !has_corner && row.cells < width;
    const bool has_shape =
        top.count >= 2 && !could_give_size && !is_like_a_row && head.cells + !has_corner == width && row.cells <= width;
    const bool is_said = hints->header == YES;
    const bool has_coordinates = hints->purpose == FOR_POTENTIAL && has_corner && top.numbers == top.count &&
                                 (is_said || (top.is_monotonic && top.count >= FEWEST_COORDINATES));
    const SideLabels side =
        has_shape ? labels_down(f, line + 1, &top, has_coordinates ? SIZE_MAX : 2 * top.count) : (SideLabels){0};
    free(top.hash);

    const bool are_same = side.shared == top.count && side.count == top.count;
    const bool is_cross_table =
        has_links(hints->purpose) && labels_overlap(&top, &side) && !is_numbered_by_default(&head, has_corner);
    const bool is_surface = has_coordinates && side.count >= 2 && (is_said || side.is_monotonic);
    if (!has_shape || !(are_same || is_cross_table || is_surface)) return false;
    f->header = line;
    f->first = line + 1;
    f->end = side.end;
    f->body = (Shape){.indent = row.indent, .cells = width};
    f->has_other_labels = !are_same;
    return true;
}

bool find_labelled_frame(Frame *f, const Document *d, const Hints *hints) {
    *f = (Frame){.document = d, .indexed = true, .has_full_rows = true, .has_header = true};
    for (size_t line = 0; hints->header != NO && line + 2 < d->line_count && line < MOST_TITLE_LINES; line++) {
        if (try_header(f, line, false, hints) || try_header(f, line, true, hints)) return true;
        if (shape_of(f, line).finite > 2 && !shape_of(f, line).texts) break; // the table has begun
    }
    return false;
}
