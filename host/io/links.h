// A table read as the entries of a square matrix: from an edge list, or from the matrix itself.
#pragma once
#include "io/table.h"

typedef struct {
    size_t states;
    char **names; // NULL where states go by index
    Entry *entries;
    size_t count;
    Precision precision;
    bool from_edges;
} Links;

// Whether one reading makes sense for a model. It may be called for both.
typedef bool LinksCheck(const Links *links, const void *context, Failure *failure);

// Reads the first matrix of the table. Of two valid readings, the hints must pick one.
bool find_links(Links *links, Table *table, const Hints *hints, LinksCheck *check, const void *context,
                Failure *failure);
// The entries of one matrix of a square table that are not zero.
// It takes the entries of a sparse table away.
void links_of_matrix(Links *links, Table *table, size_t layer);
void free_links(Links *links);
// A state's label, or its index.
const char *state_name(const Links *links, size_t state, char number[NUMBER_SIZE]);
// "line 4: ", or nothing for a binary file.
const char *place_of_entry(const Entry *entry, char text[NUMBER_SIZE]);
// By row, column and line.
void sort_entries(Entry *entries, size_t count);
