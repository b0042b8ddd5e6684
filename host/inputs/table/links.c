// Chooses between the two readings of a table, and numbers the labels of an edge list.
#include "inputs/table/links.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/table/margins.h"
#include "inputs/table/matching.h"
#include "support/labels.h"

Entry *find_entry(const Links *links, int32_t row, int32_t column) {
    return bsearch(&(Entry){.row = row, .column = column}, links->entries, links->count, sizeof(Entry), compare_places);
}

static bool has_edge_shape(const Table *t, Failure *failure) {
    char place[32];
    if (t->sparse || t->stack > 1 || t->columns != 3)
        return refuse(failure, "an edge list has three columns, and this has %zu", t->columns);
    for (size_t end = 0; end < 2 * t->rows; end++) {
        const double label = t->values[end / 2 * 3 + end % 2];
        if (!t->labels && !(label >= 0 && label == floor(label) && label < 0x1p53))
            return refuse(failure, "%s: %g is no label for an edge list", place_of_row(t, end / 2, place), label);
    }
    return true;
}

// Among sorted labels that begin with numbers, a word that occurs once is a slip. Returns its place, or `count`.
static size_t find_stray_word(const Label *label, size_t count) {
    for (size_t i = 1; i < count && !isnan(label[0].number); i++)
        if (isnan(label[i].number) && compare_labels(&label[i - 1], &label[i]) &&
            (i + 1 == count || compare_labels(&label[i], &label[i + 1])))
            return label[i].place;
    return count;
}

bool counts_its_edges(const Table *t) { return t->size.kind == SIZE_PAIR && t->size.second == (double)t->rows; }

// Under "n n", only a chain has surely lost no line: it needs more than n.
static bool check_size_of_list(const Table *t, size_t states, Purpose purpose, Failure *failure) {
    const SizeLine *size = &t->size;
    const bool square = size->first == size->second;
    if (size->kind == SIZE_PAIR && !counts_its_edges(t) &&
        !(purpose == FOR_CHAIN && square && (double)t->rows > size->first))
        return refuse(failure, "line %u promises %.15g edges, and %zu follow", size->line, size->second, t->rows);
    if (size->kind == SIZE_SIDES && !square) return refuse(failure, "line %u: the matrix is not square", size->line);
    return !size->kind || size->first >= (double)states ||
           refuse(failure, "line %u promises %.15g labels, and %zu occur", size->line, size->first, states);
}

// A label's place is twice its row, plus its column.
static bool read_edges(Links *links, const Table *t, Purpose purpose, Failure *failure) {
    if (!has_edge_shape(t, failure)) return false;
    *links = (Links){.entries = zeroed(t->rows, sizeof(Entry)),
                     .count = t->rows,
                     .precision = precision_of_column(t, 2),
                     .from_edges = true};
    Label *label = zeroed(2 * t->rows, sizeof *label);
    for (size_t end = 0; end < 2 * t->rows; end++) {
        const char *word = t->labels ? t->labels[end] : NULL;
        const double number = t->values[end / 2 * 3 + end % 2];
        label[end] = (Label){word && !parse_number(word, strlen(word)).plain_integer ? NAN : number, word, end};
        links->entries[end / 2] =
            (Entry){.line = t->lines ? t->lines[end / 2] : 0, .value = t->values[end / 2 * 3 + 2]};
    }
    qsort(label, 2 * t->rows, sizeof *label, compare_labels);
    for (size_t i = 0; i < 2 * t->rows; i++) {
        if (i == 0 || compare_labels(&label[i - 1], &label[i]))
            APPEND(links->names, links->states) =
                label[i].word ? formatted("%s", label[i].word) : formatted("%.0f", label[i].number);
        Entry *entry = &links->entries[label[i].place / 2];
        if (label[i].place % 2)
            entry->column = (int32_t)(links->states - 1);
        else
            entry->row = (int32_t)(links->states - 1);
    }
    const size_t stray = find_stray_word(label, 2 * t->rows);
    free(label);
    if (t->labels && !t->is_typed && stray < 2 * t->rows)
        return refuse(failure, "line %u: '%.40s' occurs once, among labels that are numbers", t->lines[stray / 2],
                      t->labels[stray]);
    return check_size_of_list(t, links->states, purpose, failure);
}

// Zeros are dropped, and repeated entries add.
static void take_entries(Links *links, Table *t) {
    free(links->entries);
    links->entries = t->entries;
    sort_entries(t->entries, t->entry_count);
    for (const Entry *entry = t->entries; entry < t->entries + t->entry_count; entry++) {
        Entry *last = &links->entries[links->count - (links->count > 0)];
        if (links->count && last->row == entry->row && last->column == entry->column)
            last->value += entry->value;
        else if (entry->value != 0)
            links->entries[links->count++] = *entry;
    }
    t->entries = NULL;
    t->entry_count = 0;
}

// The rows are the last of the layer, as a first row of numbers may be a header.
static void take_matrix(Links *links, Table *t, size_t layer, size_t rows, const Matching *m) {
    *links = (Links){.states = m->states,
                     .entries = zeroed(0, sizeof(Entry)),
                     .precision = t->precision,
                     .is_labelled = t->row_names && t->column_names};
    const size_t header = t->rows - rows;
    for (size_t row = 0; !t->sparse && row < rows; row++)
        for (size_t column = 0; column < t->columns; column++) {
            const double value = cell_at(t, layer * t->rows + header + row, column);
            const int32_t state = m->state_of_column ? m->state_of_column[column] : (int32_t)column;
            if (value != 0)
                APPEND(links->entries, links->count) =
                    (Entry){(int32_t)row, state, t->lines ? t->lines[header + row] : 0, value};
        }
    if (t->entry_count) take_entries(links, t);
    if (!t->row_names) return;
    links->names = zeroed(links->states, sizeof(char *));
    for (size_t row = 0; row < rows; row++) links->names[row] = formatted("%s", t->row_names[row]);
    for (size_t column = 0; m->state_of_column && column < t->columns; column++)
        if ((size_t)m->state_of_column[column] >= rows)
            links->names[m->state_of_column[column]] = formatted("%s", t->column_names[column]);
}

void links_of_matrix(Links *links, Table *t, size_t layer) {
    take_matrix(links, t, layer, t->columns, &(Matching){.states = t->columns});
}

static bool read_matrix(Links *links, Table *t, Purpose purpose, Failure *failure) {
    if (t->labels) return refuse(failure, "it is no matrix: it has labels");
    const size_t rows = t->rows - (t->counting_row && t->rows == t->columns + 1);
    Matching matching = {0};
    bool read = check_sides(t, rows, failure) && match_columns(&matching, t, purpose, failure);
    if (read && rows != t->columns && !matching.state_of_column)
        read = refuse(failure, "%zu rows of %zu columns are neither a square matrix nor an edge list of three columns",
                      t->rows, t->columns);
    if (read) take_matrix(links, t, 0, rows, &matching);
    free(matching.state_of_column);
    return read;
}

// Under a header, a first column that counts the rows is an index if the table makes sense only without it.
static void drop_index(Table *t, TableLayout layout) {
    if (t->sparse || !t->has_header || t->row_names || t->labels || t->rows == t->columns ||
        (t->columns != 4 && t->columns != t->rows + 1))
        return;
    for (size_t row = 0; row < t->rows; row++)
        if (t->values[0] > 1 || t->values[row * t->columns] != t->values[0] + (double)row) return;
    Failure ignored;
    const bool is_list_of_two = t->columns == 3 && layout != LAYOUT_MATRIX && has_edge_shape(t, &ignored) &&
                                (layout == LAYOUT_EDGES || t->values[0] != t->values[1]);
    t->remarks.is_revised |= is_list_of_two;
    if (!is_list_of_two) drop_column(t, 0);
}

bool find_links(Links *links, Table *table, const Hints *hints, LinksCheck *check, const void *context,
                Failure *failure) {
    *links = (Links){0};
    if (!drop_totals(table, failure)) return false;
    if (!table->layout && is_cross_table(table)) table->layout = LAYOUT_MATRIX;
    const TableLayout layout = layout_of(table, hints);
    drop_index(table, layout);
    Links edges = {0}, matrix = {0};
    Failure as_edges, as_matrix;
    const bool edge_shaped = layout == LAYOUT_EDGES || (layout == LAYOUT_ANY && has_edge_shape(table, &as_edges));
    const bool edges_valid =
        edge_shaped && read_edges(&edges, table, hints->purpose, &as_edges) && check(&edges, context, &as_edges);
    const bool surely_edges = edges_valid && (table->rows != 3 || counts_its_edges(table) || hints->undirected);
    const bool is_long_list = edge_shaped && table->rows > 4; // whatever labels its rows and columns share
    const bool matrix_valid = layout != LAYOUT_EDGES && !surely_edges && !is_long_list &&
                              read_matrix(&matrix, table, hints->purpose, &as_matrix) &&
                              check(&matrix, context, &as_matrix);
    matrix.could_be_edges = edge_shaped || (table->rows == 3 && table->columns == 2);
    *links = edges_valid ? edges : matrix;
    free_links(edges_valid ? &matrix : &edges);
    if (edges_valid && matrix_valid)
        return refuse(failure, "it reads both as an edge list and as a matrix: give --format edges or --format matrix");
    if (edges_valid || matrix_valid) return true;
    const bool meant_edges = edge_shaped || (layout == LAYOUT_ANY && table->columns == 3 && table->rows != 3 &&
                                             !table->counting_row && table->stack == 1);
    return refuse(failure, "%s", meant_edges ? as_edges.text : as_matrix.text);
}

static void replace_names(Links *links, char **names, size_t states) {
    for (size_t i = 0; links->names && i < links->states; i++) free(links->names[i]);
    free(links->names);
    links->names = names;
    links->states = states;
}

static void renumber_entries(Links *links, const int32_t *index) {
    size_t kept = 0;
    for (size_t i = 0; i < links->count; i++) {
        const Entry e = links->entries[i];
        if (index[e.row] >= 0 && index[e.column] >= 0)
            links->entries[kept++] = (Entry){index[e.row], index[e.column], e.line, e.value};
    }
    links->count = kept;
}

void keep_states(Links *links, const int32_t *index) {
    char **names = NULL, number[NUMBER_SIZE];
    size_t states = 0;
    for (size_t x = 0; x < links->states; x++)
        if (index[x] >= 0) APPEND(names, states) = formatted("%s", state_name(links, x, number));
    renumber_entries(links, index);
    replace_names(links, names, states);
}

// Labels that count from 1, or from 0, have the lone states in their gaps. After any others, those come last.
void add_lone_states(Links *links, size_t states) {
    const size_t base = strcmp(links->names[0], "0") != 0;
    char **names = zeroed(states, sizeof *names);
    int32_t *index = zeroed(links->states, sizeof *index);
    bool in_gaps = true;
    for (size_t x = 0; x < links->states; x++) {
        const Number n = parse_number(links->names[x], strlen(links->names[x]));
        in_gaps &= n.plain_integer && n.value >= (double)base && n.value < (double)(base + states);
        index[x] = in_gaps ? (int32_t)(n.value - (double)base) : 0;
    }
    for (size_t x = 0; x < links->states; x++) {
        if (!in_gaps) index[x] = (int32_t)x;
        names[index[x]] = formatted("%s", links->names[x]);
    }
    for (size_t x = 0; x < states; x++)
        if (!names[x]) names[x] = formatted(in_gaps ? "%zu" : "lone %zu", in_gaps ? x + base : x + 1 - links->states);
    renumber_entries(links, index);
    replace_names(links, names, states);
    free(index);
}

void free_links(Links *links) {
    replace_names(links, NULL, 0);
    free(links->entries), free_remarks(&links->remarks);
    *links = (Links){0};
}

const char *state_name(const Links *links, size_t state, char number[NUMBER_SIZE]) {
    *write_count(number, state) = 0;
    return links->names ? links->names[state] : number;
}

const char *place_of_entry(const Entry *entry, char text[NUMBER_SIZE]) {
    snprintf(text, NUMBER_SIZE, "line %u: ", entry->line);
    return entry->line ? text : "";
}
