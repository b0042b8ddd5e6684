// Where the table lies in a text file: past titles, a line of counts, a header row and an index column.
#pragma once
#include "io/table.h"
#include "io/tokenizer.h"

// The cells of a line, less the empty ones at its ends.
typedef struct {
    size_t indent, cells, finite, numbers, leading_texts;
    bool counts, quoted, ends_in_number; // counts: 0, 1, 2 ... or 1, 2, 3 ...
    Token first;
} Shape;

typedef struct {
    const Document *document;
    size_t first, end; // the lines of the body
    Shape body;
    bool indexed;
    bool has_header, has_counts, counting_row; // these and `declared` are as in Table
    double declared[2];
} Frame;

bool find_frame(Frame *frame, const Document *document, Choice header, Failure *failure);
Shape shape_of(const Frame *frame, size_t line);
