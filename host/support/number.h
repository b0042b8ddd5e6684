// Numbers as people spell them, and as result rows do. Neither depends on the locale.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef enum { CELL_EMPTY, CELL_TEXT, CELL_NUMBER, CELL_MISSING } CellKind; // missing: NaN, inf, NA, #DIV/0! ...

typedef struct {
    double value;
    CellKind kind;
    int digits, last_place; // significant digits, and the power of ten of the last
    char mark;              // '.', ',' or 0
    bool plain_integer;     // digits alone
    bool like_thousands;    // such as 1,234 or 1.234
} Number;

// Takes either decimal mark, Fortran's exponents and a percent sign.
Number parse_number(const char *text, size_t length);
// Digits, or a whole number such as 1e6 or 2.5e3. Exact to 64 bits.
bool parse_count(const char *text, uint64_t *count);

enum { NUMBER_SIZE = 32 };
// As printf's %.*g with up to 15 digits, several times faster. Nothing for a NaN. Returns the end.
char *write_number(char *out, double value, int digits);
char *write_count(char *out, uint64_t count);
