// A labelled matrix shows by its labels, whatever they and its cells are.
#include "io/labels.h"
#include "io/text_frame.h"

typedef struct {
    size_t count;
    bool has_total;
    uint64_t hash; // of all but that
} LabelSet;

static void add_label(LabelSet *set, Token label) {
    if (is_total_name(label)) {
        set->has_total = true;
        return;
    }
    set->count++;
    set->hash += hash_label(HASH_START, label);
}

static LabelSet labels_along(const Document *d, size_t line, bool has_corner) {
    Splitter splitter = split_line(d, line);
    LabelSet set = {0};
    Token label;
    if (has_corner) next_filled_token(&splitter, &label);
    while (next_filled_token(&splitter, &label)) add_label(&set, label);
    return set;
}

// Returns the line after the last row, or 0 if the rows have other labels.
static size_t end_of_rows(const Document *d, size_t line, LabelSet wanted) {
    LabelSet set = {0};
    for (Token label; line < d->line_count; line++) {
        Splitter splitter = split_line(d, line);
        if (!next_filled_token(&splitter, &label) || (set.count == wanted.count && !is_total_name(label))) break;
        add_label(&set, label);
    }
    return set.count == wanted.count && set.hash == wanted.hash ? line : 0;
}

static bool only_notes_follow(const Frame *f) {
    for (size_t line = f->end; line < f->document->line_count; line++)
        if (shape_of(f, line).finite) return false;
    return true;
}

static bool try_header(Frame *f, size_t line, bool has_corner) {
    const Shape top = shape_of(f, line), row = shape_of(f, line + 1);
    if (has_corner ? !top.leading_texts || top.indent != row.indent : top.indent - row.indent > 1) return false;
    const LabelSet labels = labels_along(f->document, line, has_corner);
    const size_t width = 1 + labels.count + labels.has_total;
    const bool could_give_size = top.indent == row.indent && top.cells == 2 && top.numbers == 2 && !top.quoted;
    if (labels.count < 2 || could_give_size || top.cells + !has_corner != width || row.cells > width) return false;
    if (top.indent == row.indent && !has_corner && row.cells < width) return false; // it is a row like the others
    f->end = end_of_rows(f->document, line + 1, labels);
    if (!f->end || !only_notes_follow(f)) return false;
    f->header = line;
    f->first = line + 1;
    f->body = (Shape){.indent = row.indent, .cells = width};
    return true;
}

bool find_labelled_frame(Frame *f, const Document *d, Choice header) {
    *f = (Frame){.document = d, .indexed = true, .has_full_rows = true, .has_header = true};
    for (size_t line = 0; header != NO && line + 2 < d->line_count && line < MOST_TITLE_LINES; line++) {
        if (try_header(f, line, false) || try_header(f, line, true)) return true;
        if (shape_of(f, line).finite > 2 && !shape_of(f, line).texts) break; // the table has begun
    }
    return false;
}
