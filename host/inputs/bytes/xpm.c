// Reads a surface that GROMACS has written as an X pixmap. After its size come its colours, each with its value in a
// comment, and then its rows, with one or two letters for each site:
//     "5 7 12 1",
//     "A  c #000000 " /* "0.98" */,
//     "GDDDG",
#include "inputs/bytes/xpm.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support/tokenizer.h"

enum { COLUMNS, ROWS, COLOURS, LETTERS, SIZES, MOST_LETTERS = 2, CODES = 1 << 8 * MOST_LETTERS };

// The text between the next two quotes on this line.
static bool next_quoted(const char **at, Token *token) {
    const char *open = *at + strcspn(*at, "\"\r\n");
    if (*open != '"') return false;
    *token = (Token){open + 1, strcspn(open + 1, "\"\r\n"), true};
    *at = token->text + token->length + (token->text[token->length] == '"');
    return true;
}

// The next string that begins a line. The other lines are comments.
static bool next_string(const char **at, Token *token) {
    while (**at) {
        *at += strcspn(*at, "\r\n");
        *at += strspn(*at, "\r\n \t");
        if (**at == '"') return next_quoted(at, token);
    }
    return false;
}

static size_t code_of(const char *letter, size_t letters) {
    size_t code = 0;
    for (size_t i = 0; i < letters; i++) code = code << 8 | (unsigned char)letter[i];
    return code;
}

static bool read_sizes(const char **at, size_t size[SIZES], Failure *failure) {
    Token line = {"", 0, false}, word;
    next_string(at, &line);
    Splitter splitter = {line.text, line.text + line.length, ' '};
    for (int i = 0; i < SIZES; i++) {
        const double value = next_token(&splitter, &word) && is_whole(word) ? number_in(word).value : 0;
        if (value < 1 || value > (i == LETTERS ? MOST_LETTERS : MOST_SITES))
            return refuse(failure, "the .xpm does not begin with its columns, rows, colours and letters for each");
        size[i] = (size_t)value;
    }
    const size_t sites = size[ROWS] * size[COLUMNS];
    return (sites <= MOST_SITES && sites <= strlen(*at)) ||
           refuse(failure, "the .xpm promises %zu by %zu sites, which pass the limit or its length", size[ROWS],
                  size[COLUMNS]);
}

static bool read_colours(Table *t, const char **at, const size_t size[SIZES], double *value_of, Failure *failure) {
    for (size_t code = 0; code < CODES; code++) value_of[code] = NAN;
    for (size_t i = 0; i < size[COLOURS]; i++) {
        Token colour, meaning;
        if (!next_string(at, &colour) || colour.length < size[LETTERS] || !next_quoted(at, &meaning) ||
            number_in(meaning).kind != CELL_NUMBER)
            return refuse(failure, "colour %zu of the .xpm stands for no number", i + 1);
        const Number n = number_in(meaning);
        note_precision(&t->precision, &n);
        value_of[code_of(colour.text, size[LETTERS])] = n.value;
    }
    return true;
}

static bool read_rows(Table *t, const char **at, size_t letters, const double *value_of, Failure *failure) {
    Token line;
    for (size_t row = 0; row < t->rows; row++) {
        if (!next_string(at, &line) || line.length != letters * t->columns)
            return refuse(failure, "the .xpm declares %zu rows of %zu sites, and row %zu is missing or cut", t->rows,
                          t->columns, row + 1);
        for (size_t column = 0; column < t->columns; column++) {
            const double value = value_of[code_of(line.text + column * letters, letters)];
            if (isnan(value))
                return refuse(failure, "row %zu of the .xpm has a colour that it does not define", row + 1);
            t->values[row * t->columns + column] = value;
        }
    }
    return !next_string(at, &line) || refuse(failure, "more follows the .xpm's %zu rows: give one matrix", t->rows);
}

bool parse_xpm(Table *t, const char *text, Failure *failure) {
    size_t size[SIZES];
    if (!read_sizes(&text, size, failure)) return false;
    replace_values(t, zeroed(size[ROWS] * size[COLUMNS], sizeof(double)), size[ROWS], size[COLUMNS]);
    t->layout = LAYOUT_MATRIX;
    snprintf(t->format, sizeof t->format, "a GROMACS .xpm");
    add_text(&t->remarks.notes, "; its values come in only %zu shades", size[COLOURS]);
    double *value_of = zeroed(CODES, sizeof *value_of);
    const bool read =
        read_colours(t, &text, size, value_of, failure) && read_rows(t, &text, size[LETTERS], value_of, failure);
    free(value_of);
    return read;
}
