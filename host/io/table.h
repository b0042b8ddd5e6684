// A file of numbers in any of the formats that teq reads, before a model gives them a meaning.
#pragma once
#include "io/number.h"
#include "io/support.h"

// Limits, well above real use. A header that claims more is refused before anything is allocated.
#define MOST_FILE_BYTES (INT64_C(8) << 30) // also of a decompressed array
enum { MOST_STATES = 100000000 };

typedef enum { UNSET, NO, YES } Choice;
typedef enum { LAYOUT_ANY, LAYOUT_EDGES, LAYOUT_MATRIX } TableLayout;

// What the user has said about a file that has two readings.
typedef struct {
    TableLayout layout;
    Choice header, decimal_comma;
    bool several_columns; // the model has no use for a single column
} Hints;

typedef struct {
    int32_t row, column;
    uint32_t line; // 0 in a binary file
    double value;
} Entry;

// How finely a file's values were written: the most significant digits, and the finest decimal place.
typedef struct {
    int digits, last_place;
} Precision;

void note_precision(Precision *precision, const Number *number);
// How far a value may lie from the one that was meant.
double rounding_of(Precision precision, double value);

typedef struct {
    char format[96]; // in words
    uint64_t hash;   // of the file's bytes
    size_t stack, rows, columns;

    // Either dense values, [stack][rows][columns], with NaN where a label is text ...
    double *values;
    uint32_t *lines;  // of each row of a text file
    char **labels;    // NULL, or the first two cells of each row, if any of those is text
    char **row_names; // NULL, or an index column
    // ... or the entries of a sparse matrix.
    bool sparse;
    Entry *entries;
    size_t entry_count;

    Precision precision, last_column_precision;
    TableLayout layout; // as far as the file itself says
    bool counting_row;  // the first row may be a header: it is 0, 1, 2 ... or 1, 2, 3 ...
    bool has_header;
    bool has_counts; // a line "n m" comes first
    double declared[2];
    enum { VARIABLES_UNSAID, VARIABLES_SPIN, VARIABLES_BINARY } variables;
} Table;

// "-" is standard input. Messages lack the file's name. Call free_table in any case.
bool read_table(Table *table, const char *path, const Hints *hints, Failure *failure);
bool parse_table(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure);
void free_table(Table *table);

void drop_first_column(Table *table);
// "line 7", or "row 7" for a binary file.
const char *place_of_row(const Table *table, size_t row, char text[32]);

// The readers of each format.
bool parse_text(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure);
bool parse_npy_table(Table *table, const char *bytes, size_t size, Failure *failure);
bool parse_npz(Table *table, const char *bytes, size_t size, Failure *failure);
