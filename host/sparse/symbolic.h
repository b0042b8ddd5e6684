// The symbolic phase of elimination: where the factor has entries. It is shared by all samples of a shape.
#pragma once
#include "base/pattern.h"
#include "sparse/adjacency.h"

typedef struct {
    int nodes, longest_row, hanging_rows;
    int64_t columns;
    double work; // multiply-adds of the numeric phase
    int64_t *row_start, *column_start, *row_run_start, *entry_of_edge;
    int *column;
    RowRun *row_run;
    double *given; // as in Pattern
} Symbolic;

static inline int length_of(const Symbolic *s, int row) { return (int)(s->row_start[row + 1] - s->row_start[row]); }
static inline const int *columns_of(const Symbolic *s, int row) { return s->column + s->column_start[row]; }

// What an elimination takes: the entries of its factor, and multiply-adds.
typedef struct {
    double entries, work;
} Fill;

static inline Fill dense_fill(double nodes) { return (Fill){nodes * nodes / 2, nodes * nodes * nodes / 6}; }

// The entries take 8 bytes each, or more.
static inline bool can_eliminate(Fill fill) { return fill.entries <= 1.5e8 && fill.work <= 6e10; }

// For the graph whose states are the given nodes, one each. These return false if out of memory.
bool sparse_symbolic(Symbolic *symbolic, int nodes, const Adjacency *adjacency, const int *node_of_state);
// For a graph in which every node touches every other.
bool full_symbolic(Symbolic *symbolic, int nodes);
// Finds where each edge enters the factor.
bool place_edges(Symbolic *symbolic, int64_t edges, const int *ends, const int *node_of_state);
// Multiply-adds that row `row` takes, among the first `nodes`.
double row_work(const Symbolic *symbolic, int nodes, int row);
void free_symbolic(Symbolic *symbolic);
