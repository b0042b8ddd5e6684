// Finds the columns of an edge list: by their names, or by what they hold.
#include "io/edge_columns.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "io/labels.h"

enum { FROM, TO, VALUE, ROLES, MOST_COLUMNS = 64, NONE = -1 };

static const char SEPARATORS[] = "\t;,| ";
static const int USUAL_COLUMNS[ROLES] = {0, 1, 2};

void keep_list_columns(Document *d, size_t first, const int column[3], bool ones) {
    Text text = {0};
    size_t needed = 0;
    for (int role = 0; role < ROLES; role++) needed = (size_t)column[role] < needed ? needed : (size_t)column[role] + 1;
    for (size_t line = first; line < d->line_count; line++) {
        Token cell[MOST_COLUMNS + 1];
        cells_of(d, line, cell, needed);
        if (ones && cell[column[VALUE]].length == 0) cell[column[VALUE]] = (Token){"1", 1, false};
        const size_t before = text.length;
        for (int role = 0; role < ROLES; role++) {
            add_bytes(&text, "\"", 1);
            add_bytes(&text, cell[column[role]].text, cell[column[role]].length);
            add_bytes(&text, (char[]){'"', d->separator}, role == VALUE ? 1 : 2);
        }
        d->lines[line - first] = (Line){NULL, (uint32_t)(text.length - before), d->lines[line].number};
    }
    d->line_count -= first;
    free(d->rewritten);
    d->rewritten = text.text;
    for (size_t line = 0, at = 0; line < d->line_count; at += d->lines[line++].length)
        d->lines[line].text = text.text + at;
}

// ---- Columns that a header names ----

static int role_of(Token name) {
    if (name.length == 1 && (*name.text == 'J' || *name.text == 'I'))
        return *name.text == 'J' ? VALUE : ROLES; // as in i, j, J
    if (IS_ONE_OF(name, "i", "from", "source", "src", "row")) return FROM;
    if (IS_ONE_OF(name, "j", "to", "target", "dst", "col", "column")) return TO;
    return IS_ONE_OF(name, "Jij", "J_ij", "value", "rate", "weight", "coupling", "probability", "count") ? VALUE
                                                                                                         : ROLES;
}

static ChainKind kind_of(Token name) {
    return IS_ONE_OF(name, "rate", "rates")                          ? KIND_RATES
           : IS_ONE_OF(name, "probability", "probabilities", "prob") ? KIND_PROBABILITIES
           : IS_ONE_OF(name, "count", "counts")                      ? KIND_COUNTS
                                                                     : KIND_AUTO;
}

typedef struct {
    Token name[MOST_COLUMNS];
    int cells, column[ROLES];
} Header;

// `from` and `to` must be named once. Of several values the first counts, unless another is of the kind asked for.
static bool find_roles(Header *h, Splitter splitter, ChainKind asked) {
    int named[ROLES + 1] = {0};
    *h = (Header){.column[VALUE] = NONE};
    for (Token name; next_token(&splitter, &name); h->name[h->cells++] = name) {
        const int role = role_of(name);
        if (h->cells == MOST_COLUMNS) return false;
        if (role < ROLES && (!named[role]++ || (asked && kind_of(name) == asked))) h->column[role] = h->cells;
    }
    return named[FROM] == 1 && named[TO] == 1;
}

// Rather than a sentence such as "Rates from row to column", or the columns i, j, k of a square matrix.
static bool surely_heads_a_list(const Header *h, const Document *d, size_t line) {
    if (h->column[VALUE] != NONE) return true;
    if (d->separator == ' ' && abs(h->column[FROM] - h->column[TO]) > 1) return false;
    return h->name[h->column[FROM]].length > 1 || d->line_count - line - 1 != (size_t)h->cells;
}

// A fault in its first row must not pass a column over.
static bool holds_numbers(const Document *d, size_t header, int column) {
    Token cell[MOST_COLUMNS + 1];
    for (size_t line = header + 1; line < d->line_count; line++) {
        cells_of(d, line, cell, (size_t)column + 1);
        if (number_in(cell[column]).kind == CELL_NUMBER) return true;
    }
    return false;
}

// `indexed` is for R, which has no name above its index.
static bool find_unnamed_value(Header *h, const Document *d, size_t line, int indexed) {
    for (int at = 0; at < h->cells && h->column[VALUE] == NONE; at++)
        if (role_of(h->name[at]) == ROLES && !is_index_name(h->name[at]) && h->name[at].length &&
            holds_numbers(d, line, at + indexed))
            h->column[VALUE] = at;
    return h->column[VALUE] != NONE;
}

static bool is_usual(const Header *h) {
    return h->cells == ROLES && h->column[FROM] == USUAL_COLUMNS[FROM] && h->column[TO] == USUAL_COLUMNS[TO];
}

static bool take_header(Document *d, size_t line, Table *t, ChainKind asked) {
    Header h;
    if (!find_roles(&h, split_line(d, line), asked) || !surely_heads_a_list(&h, d, line)) return false;
    const int indexed = (int)count_cells(split_line(d, line + 1)) - h.cells;
    if (indexed < 0 || indexed > 1 || !find_unnamed_value(&h, d, line, indexed)) return false;
    const Token value = h.name[h.column[VALUE]];
    t->claims.kind = kind_of(value);
    if (!is_usual(&h) || h.name[FROM].length > 1) t->layout = LAYOUT_EDGES; // i, j and J could name three states
    if (is_usual(&h)) return true;
    if (h.cells > ROLES) add_text(&t->notes, "; the values are those of column %d", h.column[VALUE] + indexed + 1);
    for (int role = 0; role < ROLES; role++) h.column[role] += indexed;
    keep_list_columns(d, line + 1, h.column, false);
    return true;
}

static bool select_named_columns(Document *d, Table *t, ChainKind asked) {
    const char guessed = d->separator;
    for (size_t line = 0; line + 1 < d->line_count && line < MOST_TITLE_LINES; line++)
        for (const char *separator = SEPARATORS; (d->separator = *separator); separator++)
            if (take_header(d, line, t, asked)) return true;
    d->separator = guessed;
    return false;
}

// As NumPy's savetxt writes a header.
static void read_commented_header(const Document *d, Table *t) {
    Header h;
    for (size_t i = 0; i < d->comment_count && d->comments[i].number < d->lines[0].number; i++) {
        const Line *c = &d->comments[i];
        for (const char *separator = SEPARATORS; *separator; separator++)
            if (find_roles(&h, (Splitter){c->text + 1, c->text + c->length, *separator}, KIND_AUTO) && is_usual(&h))
                t->claims.kind = kind_of(h.name[VALUE]);
    }
}

// ---- Further columns, with no header ----

static bool is_label(Token cell) { return is_whole(cell) || number_in(cell).kind == CELL_TEXT; }

static bool is_wide_row(const Document *d, size_t line, Token cell[ROLES]) {
    return cells_of(d, line, cell, ROLES) > ROLES && is_label(cell[FROM]) && is_label(cell[TO]) &&
           number_in(cell[VALUE]).kind == CELL_NUMBER;
}

static bool heads_an_index(const Document *d, size_t line) {
    Token corner;
    return cells_of(d, line, &corner, 1) > ROLES && (corner.length == 0 || is_index_name(corner));
}

// The links are listed both ways if their hashes sum to those of their reverses. A square table stays a matrix if
// it could be one: with a kind, or with the zeros of a sparse one.
static void select_first_columns(Document *d, Table *t, const Hints *hints) {
    Token cell[ROLES];
    size_t first = 0;
    for (; first < d->line_count && first < MOST_TITLE_LINES; first++) {
        cells_of(d, first, cell, ROLES);
        if (number_in(cell[VALUE]).kind == CELL_NUMBER) break;
    }
    if (first == d->line_count || (first > 0 && heads_an_index(d, first - 1))) return;
    const size_t rows = d->line_count - first, columns = cells_of(d, first, cell, ROLES);
    const bool could_be_matrix = !hints->layout && (rows == columns || rows + 1 == columns || rows == columns + 1);
    uint64_t forth = 0, back = 0;
    bool has_link = false;
    for (size_t line = first; line < d->line_count; line++) {
        if (!is_wide_row(d, line, cell)) return;
        const uint64_t from = hash_label(HASH_START, cell[FROM]), to = hash_label(HASH_START, cell[TO]);
        if (could_be_matrix && is_whole(cell[TO]) && (hints->kind || from == to || number_in(cell[VALUE]).value == 0))
            return;
        has_link |= from != to;
        forth += hash_label(from, cell[TO]);
        back += hash_label(to, cell[FROM]);
    }
    if (forth != back || !has_link) return;
    add_text(&t->notes, "; only the first three columns are read");
    keep_list_columns(d, first, USUAL_COLUMNS, false);
    t->layout = LAYOUT_EDGES;
}

// ---- Undirected links with no value ----

static bool find_separator_of_pairs(Document *d) {
    for (const char *separator = SEPARATORS; (d->separator = *separator); separator++) {
        const size_t cells = cells_of(d, d->line_count - 1, NULL, 0);
        if (cells == ROLES - 1 || cells == ROLES) return true;
    }
    return false;
}

// Past titles and a header.
static size_t first_pair(const Document *d) {
    Token cell[ROLES];
    cells_of(d, d->line_count - 1, cell, ROLES);
    const bool numbered = is_whole(cell[FROM]) && is_whole(cell[TO]);
    size_t first = 0;
    for (size_t line = 0; line + 1 < d->line_count && line < MOST_TITLE_LINES; line++) {
        cells_of(d, line, cell, ROLES);
        const bool names_ends = role_of(cell[FROM]) == FROM && role_of(cell[TO]) == TO;
        if (line == first && numbered ? !is_whole(cell[FROM]) : names_ends && (line == 0 || cell[FROM].length > 1))
            first = line + 1;
    }
    return first;
}

static bool has_pairs(const Document *d, size_t first) {
    bool found = first + 1 == d->line_count && cells_of(d, first, NULL, 0) == 2;
    for (size_t line = first; line < d->line_count; line++) {
        const size_t cells = cells_of(d, line, NULL, 0);
        if (cells > ROLES) return false;
        found |= cells == 2 && line > first; // the first may give the size
    }
    return found;
}

// Whether the line is "n m", with m lines after it whose labels are at most n.
static bool could_give_size(const Document *d, size_t line) {
    Token size[2], cell[2];
    if (cells_of(d, line, size, 2) != 2 || number_in(size[1]).value != (double)(d->line_count - line - 1)) return false;
    while (++line < d->line_count) {
        cells_of(d, line, cell, 2);
        if (!(number_in(cell[FROM]).value <= number_in(size[0]).value) ||
            !(number_in(cell[TO]).value <= number_in(size[0]).value))
            return false;
    }
    return true;
}

static bool select_pairs(Document *d, Table *t, Choice header, Failure *failure) {
    const char guessed = d->separator;
    const size_t first = find_separator_of_pairs(d) ? first_pair(d) : d->line_count;
    if (first == d->line_count || !has_pairs(d, first)) {
        d->separator = guessed;
        return true;
    }
    if (header == UNSET && could_give_size(d, first))
        return refuse(failure, "line %u may count the states and links, or be a link: give --header yes or --header no",
                      d->lines[first].number);
    add_text(&t->notes, "; a link with no value has 1");
    keep_list_columns(d, first + (header == YES && first == 0), USUAL_COLUMNS, true);
    t->layout = LAYOUT_EDGES;
    return true;
}

bool select_edge_columns(Document *d, Table *t, const Hints *hints, Failure *failure) {
    if (d->line_count == 0 || d->rewritten) return true;
    read_commented_header(d, t);
    if (!select_named_columns(d, t, hints->kind) && hints->purpose == FOR_CHAIN) select_first_columns(d, t, hints);
    return !hints->undirected || d->rewritten || select_pairs(d, t, hints->header, failure);
}
