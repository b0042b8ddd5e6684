// Tells a table's rows from what people put around them, by the shapes of the lines.
#include "inputs/table/text_frame.h"

#include <ctype.h>

#include "support/labels.h"

Shape shape_of(const Frame *f, size_t line) {
    Shape s = {.counts = true};
    Splitter splitter = split_line(f->document, line);
    double start = 0;
    Token token;
    for (size_t at = 0; next_token(&splitter, &token); at++) {
        const Number n = parse_number(token.text, token.length);
        if (n.kind == CELL_EMPTY) continue;
        if (s.cells == 0) s.indent = at, s.first = token, s.quoted = token.quoted, start = n.value;
        s.leading_texts += n.kind == CELL_TEXT && s.leading_texts == s.cells;
        s.cells = at + 1 - s.indent;
        s.texts += n.kind == CELL_TEXT;
        s.finite += n.kind == CELL_NUMBER;
        s.numbers += s.ends_in_number = n.kind != CELL_TEXT;
        s.counts = s.counts && n.plain_integer && (start == 0 || start == 1) && n.value == start + (double)s.cells - 1;
    }
    return s;
}

// A row with a fault in it must count as data, to be refused and not skipped as a title.
static bool looks_like_data(const Shape *s, const Shape *body) {
    if (s->cells == 0) return false;
    if (s->numbers == s->cells) return true;
    if (s->finite == 0 && s->numbers < s->cells && !body->leading_texts) return false; // a row of units, with dashes
    const size_t labels = body->cells == 3 || body->cells == 4 ? body->cells - body->numbers : body->leading_texts;
    if (s->cells != body->cells) return s->numbers >= 3 && 2 * s->numbers > s->cells && s->leading_texts <= labels;
    return s->numbers > 0 && 2 * s->numbers + labels >= s->cells && (s->ends_in_number || !s->leading_texts);
}

// Where states have words for labels, only those tell a link with a faulty value from a header.
static bool links_known_states(const Frame *f, size_t line) {
    Token own[3], cell[2];
    if (f->body.cells != 3 || f->body.leading_texts != 2) return false;
    cells_of(f->document, line, own, 3);
    bool could_be_title = own[2].length || f->document->separator == ' ';
    for (size_t i = 0; i < own[2].length; i++)
        could_be_title &= isalpha((unsigned char)own[2].text[i]) || own[2].text[i] == '_';
    if (could_be_title) return false;
    bool known[2] = {false, false};
    for (size_t other = f->first; other < f->end; other++) {
        cells_of(f->document, other, cell, 2);
        for (int i = 0; i < 4; i++)
            known[i / 2] |=
                own[i / 2].length && hash_label(HASH_START, own[i / 2]) == hash_label(HASH_START, cell[i % 2]);
    }
    return known[0] && known[1];
}

// The body's shape is that of the middle line among those that end in a number, or of the first if it agrees with the
// last.
static bool find_body(Frame *f, Failure *failure) {
    const size_t lines = f->document->line_count;
    size_t first = 0;
    for (f->end = lines; f->end > 0 && shape_of(f, f->end - 1).numbers == 0;) f->end--;
    if (f->end == 0) return refuse(failure, "it holds no numbers, or no line ends in one");
    while (first + 1 < f->end && !shape_of(f, first).ends_in_number) first++;
    const Shape last = shape_of(f, f->end - 1), top = shape_of(f, first);
    f->body = top.cells == last.cells && top.numbers == last.numbers ? last : shape_of(f, (first + f->end) / 2);
    for (f->first = 0; f->first < f->end; f->first++) {
        const Shape s = shape_of(f, f->first);
        if (looks_like_data(&s, &f->body)) break;
    }
    while (f->first > 0 && links_known_states(f, f->first - 1)) f->first--;
    // A last line of words is a note, unless it has the shape of a row.
    while (f->end < lines && f->body.cells > 1 && shape_of(f, f->end).cells == f->body.cells && f->body.leading_texts)
        f->end++;
    return f->first < f->end || refuse(failure, "it holds no rows of numbers");
}

static bool first_column_counts(const Frame *f, size_t from) {
    double start = 0;
    for (size_t line = from; line < f->end; line++) {
        Splitter splitter = split_line(f->document, line);
        Token token = {0};
        next_filled_token(&splitter, &token);
        const Number n = parse_number(token.text, token.length);
        if (line == from) start = n.value;
        if (!n.plain_integer || start > 1 || n.value != start + (double)(line - from)) return false;
    }
    return true;
}

// One or two whole numbers, above longer rows.
static bool read_size(Frame *f, const Shape *top, Purpose purpose) {
    if (top->indent != f->body.indent || top->cells > 2) return false;
    Splitter splitter = split_line(f->document, f->first);
    Token first = top->first, second = first;
    for (size_t i = 0; i < top->cells; i++) next_filled_token(&splitter, &second);
    if (!is_whole(first) || !is_whole(second)) return false;
    const SizeLine size = {top->cells == 2 ? SIZE_PAIR : SIZE_SIDES, number_in(first).value, number_in(second).value,
                           f->document->lines[f->first].number};
    const bool above_two_states =
        purpose != FOR_POTENTIAL && f->end - f->first == 3 && size.first == 2 && size.second == 2;
    if (top->cells >= f->body.cells && !above_two_states) return false;
    f->size = size;
    return true;
}

// pandas leaves the cell above its index empty, and R leaves it out.
static bool numbers_the_columns_after_an_index(const Frame *f, const Shape *top) {
    if (!top->counts || top->cells + 1 != f->body.cells) return false;
    const bool corner_is_empty = top->indent == f->body.indent + 1;
    return first_column_counts(f, f->first + 1) ||
           (corner_is_empty && (f->body.leading_texts || is_word(top->first, "0")));
}

static bool heads_an_index(const Frame *f, const Shape *header) {
    if (header->cells < f->body.cells)
        return header->numbers == header->cells || header->indent > f->body.indent ||
               (header->quoted && f->body.quoted);
    return is_index_name(header->first) && first_column_counts(f, f->first);
}

static void find_header(Frame *f, Choice said, Purpose purpose) {
    const Shape top = shape_of(f, f->first), above = f->first ? shape_of(f, f->first - 1) : (Shape){0};
    const bool more = f->first + 1 < f->end, over_index = more && numbers_the_columns_after_an_index(f, &top);
    if (more && !over_index && read_size(f, &top, purpose)) {
        f->first += 1 + (shape_of(f, f->first + 1).numbers == 0);
        return;
    }
    const bool of_words = above.cells && (above.cells == f->body.cells || above.cells + 1 == f->body.cells);
    const bool of_numbers = more && (said == YES ? !of_words || over_index : said == UNSET && over_index);
    // Between spaces, or over two columns, words of the right number may be a mere title.
    const bool surely_of_words = above.cells == f->body.cells && above.cells > 2 && f->document->separator != ' ';
    f->first += of_numbers;
    f->has_header = of_numbers || of_words;
    f->header = f->first - f->has_header;
    f->counting_row = more && top.counts && said == UNSET && !of_numbers && !surely_of_words;
    f->indexed = f->has_header && heads_an_index(f, of_numbers ? &top : &above);
}

bool find_frame(Frame *f, const Document *document, const Hints *hints, Failure *failure) {
    *f = (Frame){.document = document};
    if (!find_body(f, failure)) return false;
    find_header(f, document->rewritten ? NO : hints->header, hints->purpose);
    const Shape *body = &f->body;
    const bool named_rows = body->cells > 1 && body->leading_texts == 1 && (body->cells != 3 || f->end - f->first == 2);
    const bool numbered_links =
        body->cells == 4 && body->leading_texts == 0 && body->numbers == 2; // between named states
    f->indexed = f->indexed || named_rows || numbered_links;
    return true;
}
