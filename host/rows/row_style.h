// How another program has laid out a file of rows, so that new rows can follow suit.
#pragma once
#include "support/tokenizer.h"

enum { NO_COLUMN = -1, INDEX_COLUMN = -2 };

// Zeros stand for teq's own.
typedef struct {
    bool is_foreign;
    char separator;
    bool decimal_comma, crlf;
    int *source; // for each of the file's columns, which of teq's it holds, or one of the above
    size_t columns;
    int own_status; // its place in teq's rows, where only numbers follow it
    uint64_t next_index;
} RowStyle;

// The cells of a line, without a byte order mark or the line's end.
Splitter split_row(const char *line, char separator);
// From the two headers, with their line ends. False if the file lacks a column of teq's, or has one that teq would
// write with other options.
bool find_row_style(RowStyle *style, const char *header, char separator, const char *own_header);
// Learns from a row of the file its decimal mark, and how far its index has counted.
void follow_row(RowStyle *style, const char *line);
// Whether a line has all the columns; and whether its last one is a number, which could be cut short unseen.
bool has_all_columns(const RowStyle *style, const char *line);
bool ends_in_number(const RowStyle *style);
void restyle_rows(RowStyle *style, const Text *rows, Text *styled);
void free_row_style(RowStyle *style);
