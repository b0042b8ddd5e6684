// Where the factor of a Laplacian has entries.
#pragma once
#include <stdbool.h>
#include <stdint.h>

#include "base/inline.h"

// Rows `first` to `last` of a factor hold the same columns before `position`, where one row reads them.
typedef struct {
    int first, last, position;
} RowRun;

// Whether the next row has this one's columns, and this row as its last.
ANYWHERE bool joins_next_row(const int64_t *row_start, const int64_t *column_start, int row) {
    return column_start[row] == column_start[row + 1] &&
           row_start[row + 1] - row_start[row] + 1 == row_start[row + 2] - row_start[row + 1];
}

// On a CPU: the vectors that a panel's rows fill, and the fewest columns for which that pays.
enum { PANEL_VECTORS = 2, SHORTEST_PANEL = 24 };

// A panel is a run of rows that differ only in their last column: a dense triangle, and the same columns before it.
// The panels of a tree level need only those of earlier tree levels. They are packed in bundles, which have a slot for
// each row.
enum { BUNDLE_SLOTS = 32 };

typedef struct {
    int row;
    int first, last; // of its panel
} Slot;

typedef struct {
    int first_slot, slots;
    int depth; // the rows of its largest panel
} Bundle;

// A panel near the top of the tree, whose rows are so long that it is worked on as a dense block.
typedef struct {
    int first, last;
    int first_source, end_source; // the runs of earlier rows that have any of its rows as a column
} Front;

typedef struct {
    int bundles, rows;
    int first_front, fronts; // one for each panel, or none
    int longest_row;
    double entries;
    double earlier_entries;          // that earlier tree levels have in its columns
    double earlier_work, panel_work; // multiply-adds that its rows take from earlier tree levels, and from each other
} TreeLevelSize;

// How many threads share an elimination.
typedef struct {
    int tree_levels;           // 0 where one team goes through the rows in order
    const TreeLevelSize *size; // on the host
    const int *first_bundle;   // [tree levels + 1]
    const Bundle *bundle;
    const Slot *slot;
    const int *state; // of each node, or -1
    const Front *front;
    const RowRun *source; // with no positions
} Schedule;

// The symbolic factor of a Laplacian. Nodes are eliminated from the last down, so a row's columns are
// lower nodes, ascending, and the full pattern of n nodes begins with that of any fewer.
typedef struct {
    int nodes;
    int hanging_rows; // the last ones, if each has one entry; `column` begins with theirs, from the last row down
    const int64_t *row_start; // [nodes + 1]
    const int64_t *column_start;
    const int *column;
    const int64_t *row_run_start; // [nodes + 1]
    const RowRun *row_run;        // with a schedule, only the rows of earlier tree levels
    const int *node_of_state;     // for lattices and graphs
    const int64_t *entry_of_edge; // where every state is eliminated with its own edges
    const double *given;          // or else the conductances of a hierarchy, by entry
    Schedule schedule;
} Pattern;
