// Learns the layout of a file of rows that another program has saved, and writes new rows in it.
// Columns are matched by name. An unknown one stays empty, unless it is the index of R or pandas.
#include "rows/row_style.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "rows/rows.h"
#include "support/labels.h"

enum { OWN_SAMPLE = KEY_CELLS }; // its place in teq's rows

Splitter split_row(const char *line, char separator) {
    line = skip_byte_order_mark(line);
    return (Splitter){line, line + strcspn(line, "\r\n"), separator};
}

static int place_in(const char *own_header, Token name) {
    Splitter splitter = split_row(own_header, ',');
    Token own;
    for (int at = 0; next_token(&splitter, &own); at++)
        if (own.length == name.length && strncasecmp(own.text, name.text, name.length) == 0) return at;
    return NO_COLUMN;
}

static bool is_column_of_teq(Token name) {
    const Columns all = find_columns(NULL, NULL, 1);
    EACH_COLUMN(column, all)
    if (is_word(name, column->name)) return true;
    const bool is_level =
        name.length > 1 && *name.text == 'E' && strspn(name.text + 1, "0123456789") >= name.length - 1;
    return is_level;
}

bool find_row_style(RowStyle *style, const char *header, char separator, const char *own_header) {
    *style = (RowStyle){.separator = separator, .crlf = strchr(header, '\r') != NULL};
    Splitter splitter = split_row(header, separator);
    style->is_foreign = style->crlf || strcmp(splitter.at, own_header) != 0;
    style->own_status = place_in(own_header, token_of(COLUMN_NAME(flag)));
    size_t known = 0;
    for (Token name; next_token(&splitter, &name);) {
        int source = place_in(own_header, name);
        if (source == NO_COLUMN && is_column_of_teq(name)) return false;
        if (source == NO_COLUMN && known == 0 && (name.length == 0 || is_index_name(name))) source = INDEX_COLUMN;
        known += source >= 0;
        APPEND(style->source, style->columns) = source;
    }
    return known == count_cells(split_row(own_header, ','));
}

void follow_row(RowStyle *style, const char *line) {
    Splitter splitter = split_row(line, style->separator);
    Token cell;
    for (size_t at = 0; at < style->columns && next_token(&splitter, &cell); at++) {
        if (style->source[at] > OWN_SAMPLE && style->separator != ',')
            style->decimal_comma |= memchr(cell.text, ',', cell.length) != NULL;
        if (style->source[at] != INDEX_COLUMN || !is_whole(cell)) continue;
        const double index = number_in(cell).value;
        if (index >= (double)style->next_index && index < 0x1p53) style->next_index = (uint64_t)index + 1;
    }
}

bool has_all_columns(const RowStyle *style, const char *line) {
    return count_cells(split_row(line, style->separator)) >= style->columns;
}

bool ends_in_number(const RowStyle *style) { return style->source[style->columns - 1] > style->own_status; }

static void add_cell(const RowStyle *style, int source, Token cell, Text *styled) {
    const bool quoted = cell.quoted || memchr(cell.text, style->separator, cell.length);
    add_bytes(styled, "\"", quoted);
    add_bytes(styled, cell.text, cell.length);
    const bool is_number = source == KEY_TEMPERATURE || source > OWN_SAMPLE;
    char *point = is_number && style->decimal_comma ? strchr(styled->text + styled->length - cell.length, '.') : NULL;
    if (point) *point = ',';
    add_bytes(styled, "\"", quoted);
}

void restyle_rows(RowStyle *style, const Text *rows, Text *styled) {
    Token *cell = zeroed(style->columns, sizeof *cell);
    char number[NUMBER_SIZE];
    for (const char *line = rows->text; line && *line; line = strchr(line, '\n') + 1) {
        Splitter splitter = split_row(line, ',');
        for (size_t at = 0; at < style->columns && next_token(&splitter, &cell[at]);) at++;
        for (size_t at = 0; at < style->columns; at++) {
            const int source = style->source[at];
            add_bytes(styled, &style->separator, at > 0);
            if (source >= 0) add_cell(style, source, cell[source], styled);
            if (source == INDEX_COLUMN)
                add_bytes(styled, number, (size_t)(write_count(number, style->next_index) - number));
        }
        add_text(styled, "%s", style->crlf ? "\r\n" : "\n");
        style->next_index++;
    }
    free(cell);
}

void free_row_style(RowStyle *style) {
    free(style->source);
    *style = (RowStyle){0};
}
