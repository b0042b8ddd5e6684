// Reads the cells of a table in a text file, and settles what its decimal mark is.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "io/edge_columns.h"
#include "io/matrix_market.h"
#include "io/text_frame.h"

typedef struct {
    Document document;
    Table *table;
    Failure *failure;
    Frame frame;
    uint32_t mark_line[2]; // where a decimal point, and a decimal comma, first occur
    bool surely_decimal, some_integer;
} Reader;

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
    const size_t row = line - r->frame.first, skipped = r->frame.body.indent + r->frame.indexed;
    Splitter splitter = split_line(&r->document, line);
    size_t at = 0, columns = 0, filled = 0;
    for (Token token; next_token(&splitter, &token); at++) {
        if (at + 1 == skipped && r->frame.indexed) t->row_names[row] = copy_of(token);
        if (at < r->frame.body.indent && token.length)
            return refuse(r->failure, "line %u: a cell left of the table", number);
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
    for (size_t line = r->frame.first; r->table->columns == 3 && line < r->frame.end; line++) {
        const Shape s = shape_of(&r->frame, line);
        if (s.cells - s.numbers > (r->frame.indexed && s.leading_texts)) return true;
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
    if (!find_frame(&r->frame, &r->document, hints->header, r->failure)) return false;
    t->has_header = r->frame.has_header;
    t->has_counts = r->frame.has_counts;
    memcpy(t->declared, r->frame.declared, sizeof t->declared);
    t->rows = r->frame.end - r->frame.first;
    t->columns = r->frame.body.cells - r->frame.indexed;
    t->lines = zeroed(t->rows, sizeof *t->lines);
    if (r->frame.indexed) t->row_names = zeroed(t->rows, sizeof(char *));
    if (has_text_labels(r)) t->labels = zeroed(2 * t->rows, sizeof(char *));
    t->counting_row = r->frame.counting_row && !t->labels && !r->frame.indexed;
    size_t stored = 0;
    for (size_t line = r->frame.first; line < r->frame.end; line++)
        if (!read_row(r, line, &stored)) return false;
    const char separator = r->document.separator;
    snprintf(t->format, sizeof t->format, "text with %s%s%s%s",
             separator == ' '    ? "spaces"
             : separator == '\t' ? "tabs"
             : separator == ','  ? "commas"
             : separator == ';'  ? "semicolons"
                                 : "bars",
             r->mark_line[1] ? ", decimal commas" : "", t->has_header ? ", a header" : "",
             r->frame.indexed ? ", an index column" : "");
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
