// Finds the columns of an edge list: by their names, or by what they hold.
#include "inputs/table/edge_columns.h"

#include <stdlib.h>
#include <string.h>

#include "inputs/table/list_header.h"
#include "support/labels.h"

static const int USUAL_COLUMNS[ROLES] = {0, 1, 2};

void keep_list_columns(Document *d, size_t first, const int column[3], bool ones) {
    Text text = {0};
    size_t needed = 0;
    for (int role = 0; role < ROLES; role++) needed = (size_t)column[role] < needed ? needed : (size_t)column[role] + 1;
    for (size_t line = first; line < d->line_count; line++) {
        Token cell[MOST_LIST_COLUMNS + 1];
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

static bool read_names(ListHeader *h, Splitter splitter) {
    h->cells = 0;
    h->is_spaced = splitter.separator == ' ';
    for (Token name; next_token(&splitter, &name); h->name[h->cells++] = name)
        if (h->cells == MOST_LIST_COLUMNS) return false;
    return true;
}

// Such as "Rates from row to column", or "old and new".
static bool is_sentence(const ListHeader *h, char separator) {
    const bool has_value_between = h->cells == ROLES && h->column[VALUE] == 1;
    return separator == ' ' && abs(h->column[FROM] - h->column[TO]) > 1 && !has_value_between;
}

// Whether another line has one of this line's first two cells for a label. States may be called start and end.
static bool links_known_labels(const Document *d, size_t line) {
    Token own[2], cell[2];
    cells_of(d, line, own, 2);
    for (size_t other = 0; other < d->line_count; other++) {
        cells_of(d, other, cell, 2);
        for (int i = 0; other != line && i < 4; i++)
            if (own[i / 2].length == cell[i % 2].length && role_of(own[i / 2]) != ROLES &&
                memcmp(own[i / 2].text, cell[i % 2].text, own[i / 2].length) == 0)
                return true;
    }
    return false;
}

static bool could_be_row(const ListHeader *h) {
    for (int at = 0; at < h->cells; at++)
        if (number_in(h->name[at]).kind == CELL_NUMBER) return true;
    return h->cells < ROLES;
}

// A fault in its first row must not pass a column over.
static bool holds_numbers(const Document *d, size_t first, int column) {
    Token cell[MOST_LIST_COLUMNS + 1];
    for (size_t line = first; line < d->line_count; line++) {
        cells_of(d, line, cell, (size_t)column + 1);
        if (number_in(cell[column]).kind == CELL_NUMBER) return true;
    }
    return false;
}

// Pairs after the index that pandas writes, whatever their names.
static bool find_indexed_pairs(ListHeader *h) {
    if (h->cells != ROLES || h->name[0].length > 0) return false;
    h->column[FROM] = 1;
    h->column[TO] = 2;
    h->column[VALUE] = NO_SUCH_COLUMN;
    return true;
}

// Whether the names head a list that begins at the line `first`. No matrix has words in two of its columns.
static bool heads_list(ListHeader *h, const Document *d, size_t first, const Hints *hints) {
    if (!find_roles(h, hints->kind) && !(hints->undirected && find_indexed_pairs(h))) return false;
    return !is_sentence(h, d->separator) &&
           (surely_heads_a_list(h, d->line_count - first) || !holds_numbers(d, first, 1));
}

// `indexed` is 1 for R, which does not name its index.
static void keep_named_columns(Document *d, size_t first, Table *t, const ListHeader *h, int indexed) {
    const bool has_values = h->column[VALUE] != NO_SUCH_COLUMN;
    const int column[ROLES] = {h->column[FROM] + indexed, h->column[TO] + indexed,
                               (has_values ? h->column[VALUE] : h->cells) + indexed};
    if (!has_values) add_text(&t->remarks.notes, "; a link with no value has 1");
    keep_list_columns(d, first, column, !has_values);
    t->layout = LAYOUT_EDGES;
}

// Returns the line that follows it, or 0.
static size_t find_header(ListHeader *h, int *indexed, Document *d, const Hints *hints) {
    for (size_t line = 0; line + 1 < d->line_count && line < MOST_TITLE_LINES; line++)
        for (const char *separator = SEPARATORS; (d->separator = *separator); separator++) {
            if (!read_names(h, split_line(d, line))) continue;
            *indexed = (int)count_cells(split_line(d, line + 1)) - h->cells;
            if (*indexed < 0 || *indexed > 1 || !heads_list(h, d, line + 1, hints)) continue;
            if (!could_be_row(h) || !links_known_labels(d, line)) return line + 1;
        }
    return 0;
}

// As NumPy's savetxt writes one.
static bool find_commented_header(ListHeader *h, const Document *d, const Hints *hints) {
    const size_t cells = cells_of(d, d->line_count - 1, NULL, 0);
    for (const Line *c = d->comments; c < d->comments + d->comment_count && c->number < d->lines[0].number; c++)
        for (const char *separator = SEPARATORS; *separator; separator++)
            if (read_names(h, (Splitter){c->text + 1, c->text + c->length, *separator}) && (size_t)h->cells == cells &&
                h->cells >= ROLES && heads_list(h, d, 0, hints) && !is_sentence(h, *separator))
                return true;
    return false;
}

static bool select_named_columns(Document *d, Table *t, const Hints *hints, bool *is_named, Failure *failure) {
    const char guessed = d->separator;
    ListHeader h;
    int indexed;
    const size_t first = find_header(&h, &indexed, d, hints);
    if (!first) d->separator = guessed, indexed = 0;
    *is_named = first || find_commented_header(&h, d, hints);
    if (!*is_named) return true;
    if (h.cells == ROLES - 1 && !indexed) return true; // bare pairs, of which some may have a value
    bool has_numbers[MOST_LIST_COLUMNS];
    for (int at = 0; at < h.cells; at++)
        has_numbers[at] = h.column[VALUE] == NO_SUCH_COLUMN && holds_numbers(d, first, at + indexed);
    if (!find_values(&h, has_numbers, hints, failure)) return false;
    take_claims_of_header(t, &h);
    t->remarks.is_revised |= !first && !is_usual_header(&h);
    const bool could_be_matrix = h.name[FROM].length == 1 && d->line_count - first == ROLES; // of the states i, j and J
    if (!is_usual_header(&h) || h.column[VALUE] == NO_SUCH_COLUMN)
        keep_named_columns(d, first, t, &h, indexed);
    else if (first && !could_be_matrix)
        t->layout = LAYOUT_EDGES;
    return true;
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
    add_text(&t->remarks.notes, "; only the first three columns are read");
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

static bool are_both_ends(int one, int other) { return (one == FROM && other == TO) || (one == TO && other == FROM); }

// Past titles and a header.
static size_t first_pair(const Document *d) {
    Token cell[ROLES];
    cells_of(d, d->line_count - 1, cell, ROLES);
    const bool numbered = is_whole(cell[FROM]) && is_whole(cell[TO]);
    size_t first = 0;
    for (size_t line = 0; line + 1 < d->line_count && line < MOST_TITLE_LINES; line++) {
        cells_of(d, line, cell, ROLES);
        const bool names_ends = are_both_ends(role_of(cell[FROM]), role_of(cell[TO])) && !links_known_labels(d, line);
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
    add_text(&t->remarks.notes, "; a link with no value has 1");
    keep_list_columns(d, first + (header == YES && first == 0), USUAL_COLUMNS, true);
    t->layout = LAYOUT_EDGES;
    return true;
}

bool select_edge_columns(Document *d, Table *t, const Hints *hints, Failure *failure) {
    if (d->line_count == 0 || d->rewritten) return true;
    bool is_named;
    if (!select_named_columns(d, t, hints, &is_named, failure)) return false;
    if (!is_named && hints->purpose == FOR_CHAIN) select_first_columns(d, t, hints);
    return !hints->undirected || d->rewritten || select_pairs(d, t, hints->header, failure);
}
