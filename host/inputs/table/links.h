// A table read as the entries of a square matrix: from an edge list, or from the matrix itself.
#pragma once
#include "inputs/bytes/table.h"

typedef struct {
    size_t states;
    char **names; // NULL where states go by index
    Entry *entries;
    size_t count;
    Precision precision;
    bool from_edges;
    bool could_be_edges; // a matrix whose three rows could be links
    bool is_labelled;    // a matrix with labels on both sides, in which a gap is no entry
    Remarks remarks;
} Links;

#define EACH_ENTRY(e, links) for (Entry *e = (links)->entries; e < (links)->entries + (links)->count; e++)

// Whether one reading makes sense for a model. It may tidy the entries, and be called for both.
typedef bool LinksCheck(Links *links, const void *context, Failure *failure);

// Reads the first matrix of the table. Of two valid readings, the hints must pick one.
bool find_links(Links *links, Table *table, const Hints *hints, LinksCheck *check, const void *context,
                Failure *failure);
// The entries of one matrix of a square table that are not zero.
// It takes the entries of a sparse table away.
void links_of_matrix(Links *links, Table *table, size_t layer);
// Whether a list's first line is "n m", for n states and m lines.
bool counts_its_edges(const Table *table);
// Adds the states that no entry names, up to `states` in all.
void add_lone_states(Links *links, size_t states);
// Drops states, with their entries, and names the others. `index` has each one's new place, in order, or -1.
void keep_states(Links *links, const int32_t *index);
// The entry at a place, among sorted ones, or NULL.
Entry *find_entry(const Links *links, int32_t row, int32_t column);
void free_links(Links *links);
// A state's label, or its index.
const char *state_name(const Links *links, size_t state, char number[NUMBER_SIZE]);
// "line 4: ", or nothing for a binary file.
const char *place_of_entry(const Entry *entry, char text[NUMBER_SIZE]);
