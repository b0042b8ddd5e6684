// Takes the three columns of an edge list, or else all columns as a matrix with its labels.
#include "inputs/table/typed_table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "inputs/table/list_header.h"
#include "support/labels.h"

static double value_at(const TypedTable *typed, size_t row, size_t column) {
    return typed->values[row * typed->columns + column];
}

static bool has_words(const TypedTable *typed, size_t column) {
    return column < typed->columns && typed->words[column].bytes;
}

// Takes the first away.
static const char *next_text(Texts *texts) {
    if (texts->size == 0) return "";
    const char *text = texts->bytes;
    const size_t size = strnlen(text, texts->size - 1) + 1;
    *texts = (Texts){text + size, texts->size - size};
    return text;
}

static char **copy_texts(Texts texts, size_t count) {
    char **copy = zeroed(count, sizeof *copy);
    for (size_t i = 0; i < count; i++) copy[i] = formatted("%s", next_text(&texts));
    return copy;
}

// A column's cells as labels, `stride` apart.
static void copy_labels(char **label, size_t stride, const TypedTable *typed, size_t column) {
    Texts words = typed->words[column];
    for (size_t row = 0; row < typed->rows; row++)
        label[row * stride] = has_words(typed, column) ? formatted("%s", next_text(&words))
                                                       : formatted("%.17g", value_at(typed, row, column));
}

static uint64_t hash_typed(const TypedTable *typed) {
    uint64_t hash = hash_bytes(HASH_START, typed->values, typed->rows * typed->columns * sizeof(double));
    for (size_t column = 0; column < typed->columns; column++)
        hash = hash_bytes(hash, typed->words[column].bytes, typed->words[column].size);
    hash = hash_bytes(hash, typed->row_labels.bytes, typed->row_labels.size);
    hash = hash_bytes(hash, typed->column_labels.bytes, typed->column_labels.size);
    hash = hash_bytes(hash, typed->row_axis, strlen(typed->row_axis) + 1);
    return hash_bytes(hash, typed->column_axis, strlen(typed->column_axis));
}

// Columns whose labels are those of rows name states, whatever they are called.
static bool names_a_row(const TypedTable *typed, Token name) {
    Texts rows = typed->row_labels;
    while (rows.size)
        if (strcmp(next_text(&rows), name.text) == 0) return true;
    return false;
}

static bool find_named_columns(ListHeader *h, const TypedTable *typed, const Hints *hints) {
    Texts names = typed->column_labels;
    for (h->cells = 0; (size_t)h->cells < typed->columns && h->cells < MOST_LIST_COLUMNS; h->cells++)
        h->name[h->cells] = token_of(next_text(&names));
    return find_roles(h, hints->kind) && !names_a_row(typed, h->name[h->column[FROM]]) &&
           (surely_heads_a_list(h, typed->rows) || has_words(typed, 1));
}

static bool find_list_columns(ListHeader *h, const TypedTable *typed, TableLayout layout, const Hints *hints) {
    if (!has_links(hints->purpose) || layout == LAYOUT_MATRIX || typed->columns < 2) return false;
    if (find_named_columns(h, typed, hints)) return true;
    h->column[FROM] = 0;
    h->column[TO] = 1;
    h->column[VALUE] = typed->columns > 2 ? 2 : NO_SUCH_COLUMN;
    const bool has_pairs = hints->undirected && typed->columns == 2 && typed->rows != 2;
    const bool has_named_sources = has_words(typed, 0) && typed->columns == ROLES && typed->rows != 2;
    return layout == LAYOUT_EDGES || has_words(typed, 1) || has_pairs || has_named_sources;
}

static bool check_numbers(const TypedTable *typed, size_t column, Purpose purpose, Failure *failure) {
    Texts words = typed->words[column];
    for (size_t row = 0; row < typed->rows; row++) {
        const double value = value_at(typed, row, column);
        const char *word = next_text(&words);
        if (isfinite(value) || (!has_words(typed, column) && allows_gap(purpose, value))) continue;
        return refuse(failure, "row %zu, column %zu: %s%.40s%s is not a finite real number", row + 1, column + 1,
                      *word ? "'" : "its cell", word, *word ? "'" : "");
    }
    return true;
}

static bool take_list(Table *t, const TypedTable *typed, ListHeader *h, const Hints *hints, Failure *failure) {
    bool has_numbers[MOST_LIST_COLUMNS];
    for (int at = 0; at < h->cells; at++) has_numbers[at] = !has_words(typed, (size_t)at);
    if (!find_values(h, has_numbers, hints, failure)) return false;
    const bool has_values = h->column[VALUE] != NO_SUCH_COLUMN;
    if (has_values && !check_numbers(typed, (size_t)h->column[VALUE], hints->purpose, failure)) return false;
    replace_values(t, zeroed(ROLES * typed->rows, sizeof(double)), typed->rows, ROLES);
    for (size_t row = 0; row < t->rows; row++)
        for (int role = 0; role < ROLES; role++)
            t->values[row * ROLES + role] =
                h->column[role] == NO_SUCH_COLUMN ? 1 : value_at(typed, row, (size_t)h->column[role]);
    for (size_t row = 0; row < t->rows; row++)
        if (isinf(cell_at(t, row, FROM)) || isinf(cell_at(t, row, TO)))
            return refuse(failure, "row %zu lacks a label", row + 1);
    if (has_words(typed, (size_t)h->column[FROM]) || has_words(typed, (size_t)h->column[TO])) {
        t->labels = zeroed(2 * t->rows, sizeof *t->labels);
        for (int end = FROM; end <= TO; end++) copy_labels(t->labels + end, 2, typed, (size_t)h->column[end]);
    }
    t->layout = LAYOUT_EDGES;
    take_claims_of_header(t, h);
    return true;
}

// As read_csv leaves a file's labels, unless it is told of them.
static bool has_index_column(const TypedTable *typed, Token name, Purpose purpose) {
    const bool is_one_too_wide = has_links(purpose) && typed->columns == typed->rows + 1 && typed->columns > ROLES &&
                                 isnan(label_of(name.text, 0).number) && !names_a_row(typed, name) &&
                                 !*typed->column_axis;
    return typed->columns > 1 && (has_words(typed, 0) || is_index_name(name) || is_one_too_wide);
}

static bool take_matrix(Table *t, const TypedTable *typed, const Hints *hints, Failure *failure) {
    Texts column_labels = typed->column_labels, after_first = column_labels;
    const Token first_name = token_of(next_text(&after_first));
    const size_t skipped = has_index_column(typed, first_name, hints->purpose);
    for (size_t column = skipped; column < typed->columns; column++)
        if (!check_numbers(typed, column, hints->purpose, failure)) return false;
    const size_t columns = typed->columns - skipped;
    replace_values(t, zeroed(typed->rows * columns, sizeof(double)), typed->rows, columns);
    for (size_t row = 0; row < t->rows; row++)
        memcpy(t->values + row * columns, typed->values + row * typed->columns + skipped, columns * sizeof(double));
    t->column_names = copy_texts(skipped ? after_first : column_labels, columns);
    t->row_names = skipped ? zeroed(t->rows, sizeof *t->row_names) : copy_texts(typed->row_labels, t->rows);
    if (skipped) copy_labels(t->row_names, 1, typed, 0);
    t->has_header = true;
    take_claims_of_axes(t, skipped ? first_name : token_of(typed->row_axis), token_of(typed->column_axis));
    return true;
}

bool take_typed_table(Table *t, const TypedTable *typed, TableLayout layout, const Hints *hints, Failure *failure) {
    *t = (Table){
        .stack = 1, .hash = hash_typed(typed), .precision = PRECISION_OF_DOUBLES, .layout = layout, .is_typed = true};
    snprintf(t->format, sizeof t->format, "a labelled table");
    if (typed->rows == 0 || typed->columns == 0) return refuse(failure, "it holds no numbers");
    ListHeader header = {0};
    if (find_list_columns(&header, typed, layout_of(t, hints), hints))
        return take_list(t, typed, &header, hints, failure);
    return take_matrix(t, typed, hints, failure);
}
