// Finds the table in a text file: past titles, a header row and an index column.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "io/edge_columns.h"
#include "io/matrix_market.h"

// The cells of a line, less the empty ones at its ends.
typedef struct {
    size_t indent, cells, finite, numbers, leading_texts;
    bool counts, quoted, ends_in_number; // counts: 0, 1, 2 ... or 1, 2, 3 ...
    Token first;
} Shape;

typedef struct {
    Document document;
    Table *table;
    Failure *failure;
    Shape body;
    size_t first, end; // the lines of the body
    bool indexed;
    uint32_t mark_line[2]; // where a decimal point, and a decimal comma, first occur
    bool surely_decimal, some_integer;
} Reader;

static Shape shape_of(const Reader *r, size_t line) {
    Shape s = {.counts = true};
    Splitter splitter = split_line(&r->document, line);
    double start = 0;
    Token token;
    for (size_t at = 0; next_token(&splitter, &token); at++) {
        const Number n = parse_number(token.text, token.length);
        if (n.kind == CELL_EMPTY) continue;
        if (s.cells == 0) s.indent = at, s.first = token, s.quoted = token.quoted, start = n.value;
        s.leading_texts += n.kind == CELL_TEXT && s.leading_texts == s.cells;
        s.cells = at + 1 - s.indent;
        s.finite += n.kind == CELL_NUMBER;
        s.numbers += s.ends_in_number = n.kind != CELL_TEXT;
        s.counts = s.counts && n.plain_integer && (start == 0 || start == 1) && n.value == start + (double)s.cells - 1;
    }
    return s;
}

static bool is_word(Token token, const char *word) {
    return token.length == strlen(word) && strncasecmp(token.text, word, token.length) == 0;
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

// qbsolv's comments and problem line are no rows.
static void take_qbsolv_lines(Reader *r) {
    Document *d = &r->document;
    size_t kept = 0;
    for (size_t i = 0; i < d->line_count && !r->table->variables; i++) {
        const char *text = d->lines[i].text + strspn(d->lines[i].text, " \t\"");
        if (*text == 'p' && strncmp(text + 1 + strspn(text + 1, " \t,;\""), "qubo", 4) == 0)
            r->table->variables = VARIABLES_BINARY;
    }
    for (size_t i = 0; i < d->line_count; i++) {
        const char *text = d->lines[i].text + strspn(d->lines[i].text, " \t\"");
        if (r->table->variables != VARIABLES_BINARY || (*text != 'c' && *text != 'p')) d->lines[kept++] = d->lines[i];
    }
    d->line_count = kept;
}

static void read_directives(Reader *r) {
    const char *type = comment_after(&r->document, "vartype");
    if (type) type += strspn(type, " \t=:");
    if (type && strncasecmp(type, "SPIN", 4) == 0) r->table->variables = VARIABLES_SPIN;
    if (type && strncasecmp(type, "BINARY", 6) == 0) r->table->variables = VARIABLES_BINARY;
    take_qbsolv_lines(r);
    if (r->table->variables) r->table->layout = LAYOUT_EDGES;
    if (comment_after(&r->document, "format=matrix")) r->table->layout = LAYOUT_MATRIX;
}

// The body's shape is that of the middle line among those that end in a number, or of the first if it agrees with the
// last.
static bool find_body(Reader *r) {
    const size_t lines = r->document.line_count;
    size_t first = 0;
    for (r->end = lines; r->end > 0 && shape_of(r, r->end - 1).numbers == 0;) r->end--;
    if (r->end == 0) return refuse(r->failure, "it holds no numbers");
    while (first + 1 < r->end && !shape_of(r, first).ends_in_number) first++;
    const Shape last = shape_of(r, r->end - 1), top = shape_of(r, first);
    r->body = top.cells == last.cells && top.numbers == last.numbers ? last : shape_of(r, (first + r->end) / 2);
    for (r->first = 0; r->first < r->end; r->first++) {
        const Shape s = shape_of(r, r->first);
        if (looks_like_data(&s, &r->body)) break;
    }
    // A last line of words is a note, unless it has the shape of a row.
    while (r->end < lines && r->body.cells > 1 && shape_of(r, r->end).cells == r->body.cells && r->body.leading_texts)
        r->end++;
    return r->first < r->end || refuse(r->failure, "it holds no rows of numbers");
}

static bool first_column_counts(const Reader *r, size_t from) {
    double start = 0;
    for (size_t line = from; line < r->end; line++) {
        Splitter splitter = split_line(&r->document, line);
        Token token = {0};
        while (next_token(&splitter, &token) && token.length == 0) continue;
        const Number n = parse_number(token.text, token.length);
        if (line == from) start = n.value;
        if (!n.plain_integer || start > 1 || n.value != start + (double)(line - from)) return false;
    }
    return true;
}

static bool read_counts(Reader *r) {
    Splitter splitter = split_line(&r->document, r->first);
    Token token;
    for (int i = 0; i < 2 && next_token(&splitter, &token);) {
        if (token.length == 0) continue;
        const double count = r->table->declared[i++] = parse_number(token.text, token.length).value;
        if (!(count >= 0 && count == floor(count))) return false;
    }
    return true;
}

// pandas leaves the cell above its index empty, and R leaves it out.
static void find_header(Reader *r, Choice header) {
    Table *t = r->table;
    Shape top = shape_of(r, r->first);
    const bool more = r->first + 1 < r->end, short_by_one = top.cells + 1 == r->body.cells;
    const bool above_index = short_by_one && (top.indent == r->body.indent + 1 ||
                                              (top.counts && more && first_column_counts(r, r->first + 1)));
    if (more && !above_index && top.indent == r->body.indent && top.cells == 2 && r->body.cells == 3 &&
        top.numbers == 2 && read_counts(r)) {
        t->has_counts = true;
        r->first++;
        const Shape next = shape_of(r, r->first);
        r->first += next.numbers == 0;
        return;
    }
    const bool text_header = r->first > 0 && shape_of(r, r->first - 1).cells + 1 >= r->body.cells &&
                             shape_of(r, r->first - 1).cells <= r->body.cells;
    const bool numeric_header =
        more && header != NO && ((above_index && top.counts) || (header == YES && !text_header));
    if (numeric_header) r->first++;
    t->has_header = numeric_header || text_header;
    t->counting_row = !numeric_header && header == UNSET && more && top.counts &&
                      !(text_header && r->body.cells > 2 && shape_of(r, r->first - 1).cells == r->body.cells &&
                        r->document.separator != ' ');
    if (!t->has_header) return;
    top = shape_of(r, r->first - 1);
    const bool named = is_word(top.first, "index") || is_word(top.first, "Unnamed: 0") || is_word(top.first, "id") ||
                       is_word(top.first, "row");
    r->indexed = top.cells < r->body.cells
                     ? numeric_header || top.indent > r->body.indent || (top.quoted && r->body.quoted)
                     : named && first_column_counts(r, r->first);
}

static void note_spelling(Reader *r, const Number *n, uint32_t line, bool last) {
    const bool telling = n->like_thousands || n->value != floor(n->value); // 1.0 reads the same either way
    if (n->mark && telling && !r->mark_line[n->mark == ',']) r->mark_line[n->mark == ','] = line;
    r->surely_decimal |= n->mark && !n->like_thousands;
    r->some_integer |= n->plain_integer && last;
    note_precision(&r->table->precision, n);
    if (last) note_precision(&r->table->last_column_precision, n);
}

static char *copy_of(Token token) { return formatted("%.*s", (int)token.length, token.text); }

static bool read_row(Reader *r, size_t line, size_t *stored) {
    Table *t = r->table;
    const uint32_t number = r->document.lines[line].number;
    const size_t row = line - r->first, skipped = r->body.indent + r->indexed;
    Splitter splitter = split_line(&r->document, line);
    size_t at = 0, columns = 0, filled = 0;
    for (Token token; next_token(&splitter, &token); at++) {
        if (at + 1 == skipped && r->indexed) t->row_names[row] = copy_of(token);
        if (at < r->body.indent && token.length) return refuse(r->failure, "line %u: a cell left of the table", number);
        if (at < skipped) continue;
        const Number n = parse_number(token.text, token.length);
        if (n.kind != CELL_EMPTY) filled = columns + 1;
        if (columns++ >= t->columns) continue;
        const bool label = t->labels && columns <= 2 && n.kind != CELL_EMPTY;
        if (label) t->labels[2 * row + columns - 1] = copy_of(token);
        if (n.kind != CELL_NUMBER && !label)
            return refuse(r->failure, "line %u: cell %zu %s%.*s%s", number, at + 1, token.length ? "is '" : "is empty",
                          token.length < 40 ? (int)token.length : 40, token.text,
                          token.length    ? "', not a finite number"
                          : at + row == 0 ? ": if that line is a header, give --header yes"
                                          : "");
        if (!label) note_spelling(r, &n, number, columns == t->columns);
        APPEND(t->values, *stored) = n.kind == CELL_NUMBER ? n.value : NAN;
    }
    t->lines[row] = number;
    return filled == t->columns ||
           refuse(r->failure, "line %u: %zu cells, where the table has %zu", number, filled, t->columns);
}

// Whether a table of three columns names its states in words, on any line.
static bool has_text_labels(const Reader *r) {
    for (size_t line = r->first; r->table->columns == 3 && line < r->end; line++) {
        const Shape s = shape_of(r, line);
        if (s.cells - s.numbers > (r->indexed && s.leading_texts)) return true;
    }
    return false;
}

static bool check_marks(const Reader *r, Choice decimal_comma) {
    const uint32_t point = r->mark_line[0], comma = r->mark_line[1];
    if (point && comma)
        return refuse(r->failure,
                      "line %u has a decimal point and line %u a decimal comma: remove any thousands separators", point,
                      comma);
    if (decimal_comma == (point ? YES : NO) && (point || comma))
        return refuse(r->failure, "line %u: its decimal mark is not that of --decimal: remove any thousands separators",
                      point + comma);
    if (decimal_comma == UNSET && !r->surely_decimal && r->some_integer &&
        (comma || (point && r->document.separator == ';')))
        return refuse(r->failure,
                      "line %u: a number such as 1%c234 may hold decimals or thousands: give --decimal %s, or remove "
                      "the separators",
                      point + comma, comma ? ',' : '.', comma ? "comma" : "point");
    return true;
}

// One comma a line is a decimal mark if what follows could not be a column of its own, such as 05.
static bool settle_comma(Reader *r, Choice decimal_comma) {
    Document *d = &r->document;
    bool found = false, decimal = decimal_comma == YES;
    for (size_t i = 0; d->comma_in_doubt && i < d->line_count; i++) {
        const char *text = d->lines[i].text, *comma = memchr(text, ',', d->lines[i].length);
        if (!comma || comma == text || !strchr("0123456789", comma[-1]) || memchr(text, '"', d->lines[i].length))
            continue;
        found = true;
        decimal |= (comma[1] == '0' && comma[2] >= '0' && comma[2] <= '9') ||
                   (comma - text >= 2 && strncmp(comma - 2, "-0", 2) == 0);
    }
    if (found && decimal_comma == NO) d->separator = ',';
    return !found || decimal || decimal_comma == NO ||
           refuse(
               r->failure,
               "the comma on each line may part two columns or mark decimals: give --decimal point or --decimal comma");
}

static bool read_body(Reader *r, const Hints *hints) {
    Table *t = r->table;
    read_directives(r);
    if (hints->several_columns && hints->layout != LAYOUT_MATRIX && select_edge_columns(&r->document))
        t->layout = LAYOUT_EDGES;
    else if (!settle_comma(r, hints->several_columns ? NO : hints->decimal_comma))
        return false;
    if (!find_body(r)) return false;
    find_header(r, hints->header);
    r->indexed |= r->body.cells > 1 && r->body.leading_texts == 1 && (r->body.cells != 3 || r->end - r->first == 2);
    r->indexed |=
        r->body.cells == 4 && r->body.leading_texts == 0 && r->body.numbers == 2; // numbered links between named states
    t->rows = r->end - r->first;
    t->columns = r->body.cells - r->indexed;
    t->lines = zeroed(t->rows, sizeof *t->lines);
    if (r->indexed) t->row_names = zeroed(t->rows, sizeof(char *));
    if (has_text_labels(r)) t->labels = zeroed(2 * t->rows, sizeof(char *));
    t->counting_row = t->counting_row && !t->labels && !r->indexed;
    size_t stored = 0;
    for (size_t line = r->first; line < r->end; line++)
        if (!read_row(r, line, &stored)) return false;
    const char separator = r->document.separator;
    snprintf(t->format, sizeof t->format, "text with %s%s%s%s",
             separator == ' '    ? "spaces"
             : separator == '\t' ? "tabs"
             : separator == ','  ? "commas"
             : separator == ';'  ? "semicolons"
                                 : "bars",
             r->mark_line[1] ? ", decimal commas" : "", t->has_header ? ", a header" : "",
             r->indexed ? ", an index column" : "");
    return check_marks(r, hints->decimal_comma);
}

bool parse_text(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    Reader r = {.table = table, .failure = failure};
    bool read = read_document(&r.document, bytes, size, failure);
    if (read)
        read = comment_after(&r.document, "%MatrixMarket") ? parse_matrix_market(table, &r.document, failure)
                                                           : read_body(&r, hints);
    free_document(&r.document);
    return read;
}
