// Where the factor of a Laplacian has entries.
#pragma once
#include <stdint.h>

// Rows `first` to `last` of a factor hold the same columns before `position`, where one row reads them.
typedef struct {
    int first, last, position;
} Segment;

// The symbolic factor of a Laplacian. Nodes are eliminated from the last down, so a row's columns are
// lower nodes, ascending, and the full pattern of n nodes begins with that of any fewer.
typedef struct {
    int nodes;
    const int64_t *row_start; // [nodes + 1]
    const int64_t *column_start;
    const int *column;
    const int64_t *segment_start; // [nodes + 1]
    const Segment *segment;
    const int *node_of_state;     // for lattices and graphs
    const int64_t *entry_of_edge; // -1 for an edge within one node
} Pattern;
