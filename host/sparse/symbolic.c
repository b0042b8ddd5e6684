// Computes the pattern of a sparse Cholesky factor.
// Row i of the factor holds i's lower neighbours, and the columns of each row whose last column is i.
// A run of rows that differ only in their last column, a supernode, shares one list of columns.
#include "sparse/symbolic.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    int *state_of_node, *length, *mark, *first_child, *next_sibling, *row;
    int64_t capacity;
} Work;

static int compare_ints(const void *x, const void *y) { return *(const int *)x - *(const int *)y; }

// Collects the columns of row i in work->row, unsorted, and returns their number.
static int collect_row(const Symbolic *s, const Adjacency *graph, const int *node_of_state, Work *work, int i) {
    int length = 0;
    const int state = work->state_of_node[i];
    for (int at = graph->start[state]; at < graph->start[state + 1]; at++) {
        const int node = node_of_state[graph->state[at]];
        if (node < i && work->mark[node] != i) work->mark[work->row[length++] = node] = i;
    }
    for (int child = work->first_child[i]; child; child = work->next_sibling[child]) {
        const int *column = columns_of(s, child);
        for (int j = 0; j < work->length[child] - 1; j++)
            if (work->mark[column[j]] != i) work->mark[work->row[length++] = column[j]] = i;
    }
    return length;
}

static bool continues_supernode(const Symbolic *s, const int *length, int i) {
    return i + 1 < s->nodes && length[i + 1] == length[i] + 1 && columns_of(s, i + 1)[length[i]] == i;
}

static bool store_row(Symbolic *s, Work *work, int i) {
    const int length = work->length[i];
    if (continues_supernode(s, work->length, i)) {
        s->column_start[i] = s->column_start[i + 1];
        return true;
    }
    if (s->columns + length > work->capacity) {
        work->capacity = 2 * (s->columns + length);
        int *grown = realloc(s->column, work->capacity * sizeof *grown);
        if (!grown) return false;
        s->column = grown;
    }
    if (length > 1) qsort(work->row, length, sizeof(int), compare_ints);
    memcpy(s->column + s->columns, work->row, length * sizeof(int));
    s->column_start[i] = s->columns;
    s->columns += length;
    return true;
}

static bool find_rows(Symbolic *s, const Adjacency *graph, const int *node_of_state, Work *work) {
    for (int x = 0; x < s->nodes; x++) work->state_of_node[node_of_state[x]] = x;
    for (int i = s->nodes - 1; i >= 0; i--) {
        const int length = work->length[i] = collect_row(s, graph, node_of_state, work, i);
        if (length > s->longest_row) s->longest_row = length;
        s->work += 0.5 * length * length;
        if (!store_row(s, work, i)) return false;
        if (length == 0) continue;
        const int parent = columns_of(s, i)[length - 1];
        work->next_sibling[i] = work->first_child[parent];
        work->first_child[parent] = i;
    }
    for (int i = 0; i < s->nodes; i++) s->row_start[i + 1] = s->row_start[i] + work->length[i];
    while (work->length[s->nodes - 1 - s->hanging_rows] == 1) s->hanging_rows++;
    return true;
}

// Gives each row the supernodes that it appears in. The first sweep counts them, and the second fills them in.
static bool find_row_runs(Symbolic *s, const int *length) {
    int64_t *start = s->row_run_start;
    for (int sweep = 0; sweep < 2; sweep++) {
        for (int last = s->nodes - 1, first; last >= 0; last = first - 1) {
            for (first = last; first > 0 && continues_supernode(s, length, first - 1);) first--;
            for (int position = 0; position < length[last]; position++) {
                const int row = columns_of(s, last)[position];
                if (sweep == 0)
                    start[row + 2]++;
                else
                    s->row_run[start[row + 1]++] = (RowRun){row < first ? first : row + 1, last, position};
            }
        }
        if (sweep == 1) break;
        for (int i = 0; i < s->nodes; i++) start[i + 2] += start[i + 1];
        if (!(s->row_run = malloc((start[s->nodes + 1] + 1) * sizeof(RowRun)))) return false;
    }
    return true;
}

static bool begin_symbolic(Symbolic *s, int nodes) {
    *s = (Symbolic){.nodes = nodes,
                    .row_start = calloc((size_t)nodes + 1, sizeof(int64_t)),
                    .column_start = calloc((size_t)nodes, sizeof(int64_t)),
                    .row_run_start = calloc((size_t)nodes + 2, sizeof(int64_t)),
                    .column = malloc((size_t)nodes * sizeof(int))};
    return s->row_start && s->column_start && s->row_run_start && s->column;
}

bool sparse_symbolic(Symbolic *symbolic, int nodes, const Adjacency *adjacency, const int *node_of_state) {
    const size_t n = (size_t)nodes;
    int *memory = calloc(6 * n, sizeof(int));
    bool fits = begin_symbolic(symbolic, nodes) && memory;
    if (fits) {
        Work work = {memory, memory + n, memory + 2 * n, memory + 3 * n, memory + 4 * n, memory + 5 * n, nodes};
        fits = find_rows(symbolic, adjacency, node_of_state, &work) && find_row_runs(symbolic, work.length);
    }
    free(memory);
    return fits;
}

bool full_symbolic(Symbolic *symbolic, int nodes) {
    if (!begin_symbolic(symbolic, nodes) || !(symbolic->row_run = malloc(nodes * sizeof(RowRun)))) return false;
    symbolic->columns = symbolic->longest_row = nodes;
    symbolic->work = dense_fill(nodes).work;
    for (int i = 0; i < nodes; i++) {
        symbolic->column[i] = i;
        symbolic->row_start[i + 1] = symbolic->row_start[i] + i;
        symbolic->row_run_start[i + 1] = i + 1;
        symbolic->row_run[i] = (RowRun){i + 1, nodes - 1, i};
    }
    return true;
}

// A binary search with no branches, for a column that is there.
static int place_among(const int *column, int length, int wanted) {
    int place = 0;
    for (; length > 1; length -= length / 2) place += column[place + length / 2] <= wanted ? length / 2 : 0;
    return place;
}

bool place_edges(Symbolic *symbolic, int64_t edges, const int *ends, const int *node_of_state) {
    if (!(symbolic->entry_of_edge = malloc((edges + 1) * sizeof(int64_t)))) return false;
    for (int64_t edge = 0; edge < edges; edge++) {
        const int x = node_of_state[ends[2 * edge]], y = node_of_state[ends[2 * edge + 1]];
        const int row = x > y ? x : y, wanted = x + y - row;
        symbolic->entry_of_edge[edge] =
            symbolic->row_start[row] + place_among(columns_of(symbolic, row), length_of(symbolic, row), wanted);
    }
    return true;
}

double row_work(const Symbolic *symbolic, int nodes, int row) {
    double work = 0;
    for (int64_t at = symbolic->row_run_start[row]; at < symbolic->row_run_start[row + 1]; at++) {
        const RowRun row_run = symbolic->row_run[at];
        work += (row_run.position + 1.0) * ((row_run.last < nodes ? row_run.last + 1 : nodes) - row_run.first);
    }
    return work;
}

void free_symbolic(Symbolic *symbolic) {
    free(symbolic->row_start), free(symbolic->column_start), free(symbolic->row_run_start);
    free(symbolic->entry_of_edge), free(symbolic->column), free(symbolic->row_run), free(symbolic->given);
    *symbolic = (Symbolic){0};
}
