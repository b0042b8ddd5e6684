// Where the table lies in a text file: past titles, a size line, a header row and an index column.
#pragma once
#include "inputs/bytes/table.h"
#include "support/tokenizer.h"

// The cells of a line, less the empty ones at its ends.
typedef struct {
    size_t indent, cells, finite, numbers, texts, leading_texts;
    bool counts, quoted, ends_in_number; // counts: 0, 1, 2 ... or 1, 2, 3 ...
    Token first;
} Shape;

typedef struct {
    const Document *document;
    size_t first, end; // the lines of the body
    Shape body;
    size_t header; // its line, if `has_header`
    bool indexed;
    bool has_other_labels;         // along its top than down its side
    bool has_full_rows;            // the header gives their width, so cells may be empty
    bool has_header, counting_row; // these and `size` are as in Table
    SizeLine size;
} Frame;

// For a matrix with labels along its top and down its side: mostly the same ones, in any order; or for a potential,
// coordinates under a named corner. False for any other table.
bool find_labelled_frame(Frame *frame, const Document *document, const Hints *hints);
bool find_frame(Frame *frame, const Document *document, const Hints *hints, Failure *failure);
Shape shape_of(const Frame *frame, size_t line);
