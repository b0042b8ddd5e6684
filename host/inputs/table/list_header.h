// What the names of an edge list's columns, or of a matrix's axes, say that they hold.
#pragma once
#include "inputs/bytes/table.h"
#include "support/tokenizer.h"

enum { FROM, TO, VALUE, ROLES };
enum { MOST_LIST_COLUMNS = 64, NO_SUCH_COLUMN = -1 };

typedef struct {
    Token name[MOST_LIST_COLUMNS];
    int cells;
    bool is_spaced;    // so that it may be a sentence
    int column[ROLES]; // the value may have none
} ListHeader;

// FROM, TO or VALUE; or ROLES for any other name.
int role_of(Token name);
// Sets the columns from the names. False unless those tell the two ends.
// Of several values the first counts, unless another is of the kind asked for.
bool find_roles(ListHeader *header, ChainKind asked);
// Rather than naming the states of a square matrix, as i, j, k or start, middle, end might.
bool surely_heads_a_list(const ListHeader *header, size_t rows);
// Where no name tells the values, they are the only other column of numbers, or the first if all follow the ends.
// `holds_numbers` has a flag for each column. Only pairs that are `undirected` need no values.
bool find_values(ListHeader *header, const bool *holds_numbers, const Hints *hints, Failure *failure);
// Whether it has just from, to and value, in that order.
bool is_usual_header(const ListHeader *header);
// Notes in the table what the names declare.
void take_claims_of_header(Table *table, const ListHeader *header);
void take_kind_of_name(Table *table, Token name);
// The same for the names of a matrix's axes. Either may be empty, and the first may hold both, as in "to\from".
void take_claims_of_axes(Table *table, Token of_rows, Token of_columns);
