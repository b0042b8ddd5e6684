// A file of numbers in any of the formats that teq reads, before a model gives them a meaning.
#pragma once
#include <math.h>

#include "support/number.h"
#include "support/support.h"

// Limits, well above real use. A header that claims more is refused before anything is allocated.
#define MOST_FILE_BYTES (INT64_C(8) << 30) // also of a decompressed array
enum { MOST_STATES = 100000000, MOST_SITES = 4096 * 4096, MOST_SPINS = 64, MOST_COORDINATES = 3 };

typedef enum { UNSET, NO, YES } Choice;
typedef enum { LAYOUT_ANY, LAYOUT_EDGES, LAYOUT_MATRIX, LAYOUT_POINTS } TableLayout;
typedef enum { FOR_POTENTIAL, FOR_CHAIN, FOR_SPINS, FOR_DATABASE, FOR_ENERGIES } Purpose;
typedef enum { KIND_AUTO, KIND_RATES, KIND_PROBABILITIES, KIND_COUNTS } ChainKind;
typedef enum { FROM_AUTO, FROM_ROWS, FROM_COLUMNS } Direction;

// What is known of a file before it is read. The user's word beats the file's own.
typedef struct {
    Purpose purpose;
    TableLayout layout;
    Choice header, decimal_comma;
    ChainKind kind;
    bool undirected;
    const char *array; // of an .npz, or NULL
} Hints;

static inline bool has_links(Purpose purpose) { return purpose == FOR_CHAIN || purpose == FOR_SPINS; }
// Whether a cell that is no finite number may stand in the table, for the model to judge.
bool allows_gap(Purpose purpose, double value);

typedef struct {
    int32_t row, column;
    uint32_t line; // 0 in a binary file
    double value;
} Entry;

// How finely a file's values were written: the most significant digits, and the finest decimal place.
typedef struct {
    int digits, last_place;
} Precision;

#define PRECISION_OF_DOUBLES ((Precision){0, -400})

void note_precision(Precision *precision, const Number *number);
// Whole numbers and single digits were typed, not rounded.
static inline bool is_rounded(Precision precision) { return precision.digits > 1 && precision.last_place != 0; }
// How far a value may lie from the one that was meant.
static inline double rounding_of(Precision precision, double value) {
    if (!is_rounded(precision) || value == 0) return 0;
    return 0.5 * pow(10, fmax(floor(log10(fabs(value))) + 1 - precision.digits, precision.last_place));
}

// A line above the table that gives its size.
typedef struct {
    enum {
        SIZE_UNSAID,
        SIZE_PAIR,  // "n m": the states and the lines of an edge list, or the sides of a matrix
        SIZE_SIDES, // surely the second
    } kind;
    double first, second;
    uint32_t line;
} SizeLine;

// What the program that wrote a file has said in it.
typedef struct {
    enum { VARIABLES_UNSAID, VARIABLES_SPIN, VARIABLES_BINARY } variables;
    bool could_be_dimods; // which names no variables unless it is asked to
    ChainKind kind;       // by the name of a list's values
    Direction from;       // by the names of a list's ends, or of a matrix's axes
    bool names_its_axes;  // as a cross table does
    int coordinates;      // of each point of a potential, or 0
    int periodic;         // how many of those are
    struct {
        double least, most;
    } places[MOST_COORDINATES]; // that each coordinate takes; zeros if unsaid
    bool plots_its_values;      // it is made for a plotting program, so its first column holds no energies
} Claims;

// What reading a file has to tell its user.
typedef struct {
    Text notes;    // on what was dropped or assumed, each after "; "
    Text warnings; // each with a line end
    // An earlier release read this file as another problem, so that its rows must not stand in for this one's.
    bool is_revised;
} Remarks;

// Takes the second's over.
void join_remarks(Remarks *remarks, Remarks *more);
void free_remarks(Remarks *remarks);

typedef struct {
    char format[96]; // in words
    Remarks remarks;
    char ending[8]; // of the file's name, in lower case
    uint64_t hash;  // of the file's bytes
    size_t stack, rows, columns;

    // Either dense values, [stack][rows][columns], with NaN in gaps and where a label is text ...
    double *values;
    uint32_t *lines;                  // of each row of a text file
    char **labels;                    // NULL, or the first two cells of each row, if any of those is text
    char **row_names, **column_names; // NULL, or an index column and a header
    Precision *column_precision;      // NULL, or that of each column
    // ... or the entries of a sparse matrix.
    bool sparse;
    Entry *entries;
    size_t entry_count;

    Precision precision;
    TableLayout layout; // as far as the file itself says
    bool counting_row;  // the first row may be a header: it is 0, 1, 2 ... or 1, 2, 3 ...
    bool has_header;
    bool is_typed;       // it came with its cells' types, as a DataFrame does
    uint32_t empty_line; // the first between its rows that may stand for missing values, or 0
    SizeLine size;
    Claims claims;
} Table;

void free_table(Table *table);

static inline TableLayout layout_of(const Table *t, const Hints *hints) {
    return hints->layout ? hints->layout : t->layout;
}
// Whether it came with no more than its shape, as from NumPy.
static inline bool is_bare_array(const Table *t) { return !t->lines && !t->is_typed; }
static inline double cell_at(const Table *t, size_t row, size_t column) { return t->values[row * t->columns + column]; }
Precision precision_of_column(const Table *table, size_t column);
void drop_column(Table *table, size_t column);
// Takes `values` over. What the table knew of its old rows and columns goes.
void replace_values(Table *table, double *values, size_t rows, size_t columns);
// Refuses a matrix that has other sides than its size line gives.
bool check_sides(const Table *table, size_t rows, Failure *failure);
// Refuses a table that has words where an edge list could.
bool has_only_numbers(const Table *table, Failure *failure);
static inline bool refuse_spins(double spins, Failure *failure) {
    return refuse(failure, "%.15g spins are too many: teq takes at most %d, with --estimate", spins, MOST_SPINS);
}
// "line 7", or "row 7" for a binary file.
const char *place_of_row(const Table *table, size_t row, char text[32]);

// Of two entries, by row and then column.
int compare_places(const void *first, const void *second);
// By row, column and line.
void sort_entries(Entry *entries, size_t count);
