// Reads the cells of a table in a text file, and settles what its decimal mark is.
#include "inputs/table/text_table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/bytes/matrix_market.h"
#include "inputs/bytes/xpm.h"
#include "inputs/table/commented_rows.h"
#include "inputs/table/dialects.h"
#include "inputs/table/edge_columns.h"
#include "inputs/table/list_header.h"
#include "inputs/table/text_frame.h"

typedef struct {
    Document document;
    Table *table;
    const Hints *hints;
    Failure *failure;
    Frame frame;
    uint32_t mark_line[2]; // where a decimal point, and a decimal comma, first occur
    bool surely_decimal, some_integer;
} Reader;

static void note_spelling(Reader *r, const Number *n, uint32_t line, size_t column) {
    const bool telling = n->like_thousands || n->value != floor(n->value); // 1.0 reads the same either way
    if (n->mark && telling && !r->mark_line[n->mark == ',']) r->mark_line[n->mark == ','] = line;
    r->surely_decimal |= n->mark && !n->like_thousands;
    r->some_integer |= n->plain_integer && column + 1 == r->table->columns;
    note_precision(&r->table->precision, n);
    note_precision(&r->table->column_precision[column], n);
}

static bool is_allowed_gap(const Reader *r, const Number *n) {
    return (n->kind == CELL_MISSING || (n->kind == CELL_EMPTY && r->frame.has_full_rows)) &&
           allows_gap(r->hints->purpose, n->value);
}

static bool read_row(Reader *r, size_t line, size_t *stored) {
    Table *t = r->table;
    const uint32_t number = r->document.lines[line].number;
    const size_t row = line - r->frame.first, skipped = r->frame.body.indent + r->frame.indexed;
    Splitter splitter = split_line(&r->document, line);
    size_t at = 0, columns = 0, filled = 0;
    for (Token token; next_token(&splitter, &token); at++) {
        if (at + 1 == skipped && r->frame.indexed) t->row_names[row] = text_of_token(token);
        if (at < r->frame.body.indent && token.length)
            return refuse(r->failure, "line %u: a cell left of the table", number);
        if (at < skipped) continue;
        const Number n = parse_number(token.text, token.length);
        const bool gap = columns < t->columns && is_allowed_gap(r, &n);
        if (n.kind != CELL_EMPTY || gap) filled = columns + 1;
        if (columns++ >= t->columns) continue;
        const bool label = t->labels && columns <= 2 && n.kind != CELL_EMPTY;
        if (label) t->labels[2 * row + columns - 1] = text_of_token(token);
        if (n.kind != CELL_NUMBER && !label && !gap)
            return refuse(r->failure, "line %u: cell %zu %s%.*s%s", number, at + 1, token.length ? "is '" : "is empty",
                          token.length < 40 ? (int)token.length : 40, token.text,
                          token.length    ? "', not a finite number"
                          : at + row == 0 ? ": if that line is a header, give --header yes"
                                          : "");
        if (!label && !gap) note_spelling(r, &n, number, columns - 1);
        APPEND(t->values, *stored) = n.kind == CELL_NUMBER || gap ? n.value : NAN;
    }
    t->lines[row] = number;
    return filled == t->columns ||
           refuse(r->failure, "line %u: %zu cells, where the table has %zu", number, filled, t->columns);
}

// Whether a table of three columns names its states in words, on any line.
static bool has_text_labels(const Reader *r) {
    for (size_t line = r->frame.first; r->table->columns == 3 && line < r->frame.end; line++) {
        const Shape s = shape_of(&r->frame, line);
        if (s.texts > (r->frame.indexed && s.leading_texts)) return true;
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

// The last cells of the header, as it may lack the one above an index.
static void read_column_names(Reader *r) {
    Table *t = r->table;
    const size_t cells = cells_of(&r->document, r->frame.header, NULL, 0);
    if (cells < t->columns) return;
    t->column_names = zeroed(t->columns, sizeof(char *));
    Splitter splitter = split_line(&r->document, r->frame.header);
    Token token;
    for (size_t at = 0; at < cells && next_token(&splitter, &token); at++) {
        if (at + t->columns >= cells) t->column_names[at + t->columns - cells] = text_of_token(token);
        if (at + t->columns + 1 == cells && r->frame.indexed) take_claims_of_axes(t, token, token_of(""));
    }
}

static bool find_table(Reader *r, const Hints *hints) {
    Document *d = &r->document;
    if (!read_dialect(d, r->table, hints, r->failure)) return false;
    const TableLayout layout = layout_of(r->table, hints);
    const bool of_links = has_links(hints->purpose);
    if (of_links && !d->rewritten && !check_commented_rows(d, r->table, r->failure)) return false;
    if (layout != LAYOUT_EDGES && layout != LAYOUT_POINTS && find_labelled_frame(&r->frame, d, hints)) {
        r->table->remarks.is_revised |= r->frame.has_other_labels;
        return true;
    }
    if (of_links && layout != LAYOUT_MATRIX && !select_edge_columns(d, r->table, hints, r->failure)) return false;
    const bool has_columns =
        (hints->purpose != FOR_POTENTIAL && hints->purpose != FOR_ENERGIES) || layout == LAYOUT_POINTS;
    return (d->rewritten || settle_comma(r, has_columns ? NO : hints->decimal_comma)) &&
           find_frame(&r->frame, d, hints, r->failure);
}

// A spreadsheet saves a row of missing values as separators alone. In a single column that leaves a blank line.
static uint32_t find_empty_line(const Document *d, const Table *t) {
    const uint32_t first = t->lines[0], last = t->lines[t->rows - 1];
    bool is_evenly_spaced = true;
    for (size_t row = 2; row < t->rows; row++)
        is_evenly_spaced &= t->lines[row] - t->lines[row - 1] == t->lines[1] - first;
    for (const Line *blank = d->blanks; d->blanks && blank < d->blanks + d->blank_count; blank++) {
        const bool has_cells = strpbrk(blank->text, d->separator == '\t' ? "\t\"" : ",;|\"") != NULL;
        if (blank->number > first && blank->number < last && (has_cells || (t->columns == 1 && !is_evenly_spaced)))
            return blank->number;
    }
    return 0;
}

static bool read_body(Reader *r, const Hints *hints) {
    Table *t = r->table;
    if (!find_table(r, hints)) return false;
    if (t->size.kind && r->frame.size.kind)
        return refuse(r->failure, "line %u is too short, or a second size line", r->frame.size.line);
    if (r->frame.size.kind) t->size = r->frame.size;
    if (t->size.kind) add_text(&t->remarks.notes, "; line %u gives its size", t->size.line);
    t->has_header = r->frame.has_header;
    t->rows = r->frame.end - r->frame.first;
    t->columns = r->frame.body.cells - r->frame.indexed;
    t->lines = zeroed(t->rows, sizeof *t->lines);
    t->column_precision = zeroed(t->columns, sizeof(Precision));
    if (t->has_header) read_column_names(r);
    if (r->frame.indexed) t->row_names = zeroed(t->rows, sizeof(char *));
    if (has_text_labels(r)) t->labels = zeroed(2 * t->rows, sizeof(char *));
    t->counting_row = r->frame.counting_row && !t->labels && !r->frame.indexed;
    size_t stored = 0;
    for (size_t line = r->frame.first; line < r->frame.end; line++)
        if (!read_row(r, line, &stored)) return false;
    t->empty_line = find_empty_line(&r->document, t);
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

static bool read_document(Reader *r) {
    Document *d = &r->document;
    if (strncmp(d->text.text + strspn(d->text.text, " \t\r\n"), "/* XPM */", 9) == 0)
        return parse_xpm(r->table, d->text.text, r->failure);
    if (!split_document(d, r->failure)) return false;
    return comment_after(d, "%MatrixMarket") ? parse_matrix_market(r->table, d, r->failure) : read_body(r, r->hints);
}

bool parse_text(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    Reader r = {.table = table, .hints = hints, .failure = failure};
    const bool read = decode_document(&r.document, bytes, size, failure) && read_document(&r);
    free_document(&r.document);
    return read;
}
