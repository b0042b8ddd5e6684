// The factor of coarse/elimination.h, a tree level at a time. A row first gathers from earlier tree levels, and then
// each panel eliminates its own triangle. One thread sums each entry in a fixed order, however many blocks share the
// work.
#pragma once
#include "cuda/tree_thread.cuh"

// The first place from `low` on, and before `high`, whose column is no less than `wanted`.
INLINE int place_of(const int *columns, int low, int high, int wanted) {
    while (low < high) {
        const int middle = (low + high) / 2;
        if (columns[middle] < wanted)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

// A part of a row, and the part of a row_run's columns that falls within it.
struct RowPart {
    int from, to;
    int source_from, source_to;
};

// What an eliminated row adds to the leak of a row that it has this conductance to, and this probability.
INLINE double leak_from(const RowThread *h, int source, double conductance, double probability, double leak) {
    return fma(conductance, h->plain ? -probability : NODE(leak, source), leak);
}

// Adds `rows` rows from `first` on. Returns the new leak.
template <int rows>
INLINE double gather_rows(const Stage *stage, const RowThread *h, const FactorRow &own, RowPart s, int first,
                          int position, double leak) {
    const int *columns = row_of(&stage->pattern, first, false).columns;
    Index source[rows];
    double conductance[rows];
    EACH_UNROLLED(k, rows) {
        source[k] = (Index)stage->pattern.row_start[first + k];
        const double probability = NODE(factor, source[k] + position);
        conductance[k] = probability * NODE(pivot, first + k);
        leak = leak_from(h, first + k, conductance[k], probability, leak);
    }
    KEEP_ROLLED
    for (int j = s.source_from, place = s.from; j < s.source_to; j++, place++) {
        if (entry_at(own.columns, place) != entry_at(columns, j))
            place = place_of(own.columns, place + 1, s.to, columns[j]);
        double sum = NODE(factor, own.start + place);
        EACH_UNROLLED(k, rows) sum += conductance[k] * NODE(factor, source[k] + j);
        NODE(factor, own.start + place) = sum;
    }
    return leak;
}

// One of the row's `parts`. The first has the leak.
INLINE void gather_part(const Stage *stage, const RowThread *h, const RowTask &task, int part, int parts) {
    const Pattern &p = stage->pattern;
    const FactorRow &own = task.row;
    RowPart s = {(int)((int64_t)own.length * part / parts), (int)((int64_t)own.length * (part + 1) / parts), 0, 0};
    if (!task.has_row || (part > 0 && s.from == s.to)) return;
    double leak = part == 0 ? NODE(leak, task.node) : 0;
    for (Index at = p.row_run_start[task.node], end = p.row_run_start[task.node + 1]; at < end; at++) {
        const RowRun row_run = p.row_run[at];
        const int *columns = row_of(&p, row_run.first, false).columns, position = row_run.position;
        s.source_from = s.from == 0 ? 0 : place_of(columns, 0, position, own.columns[s.from]);
        s.source_to = s.to == own.length ? position : place_of(columns, s.source_from, position, own.columns[s.to]);
        if (part > 0 && s.source_from == s.source_to) continue;
        int k = row_run.first;
        for (; k + ROWS_AT_ONCE <= row_run.last + 1; k += ROWS_AT_ONCE)
            leak = gather_rows<ROWS_AT_ONCE>(stage, h, own, s, k, position, leak);
        if (k < row_run.last) leak = gather_rows<2>(stage, h, own, s, k, position, leak), k += 2;
        if (k == row_run.last) leak = gather_rows<1>(stage, h, own, s, k, position, leak);
    }
    if (part == 0) NODE(leak, task.node) = leak;
}

// With more blocks than bundles, each takes a slice of the columns.
INLINE void gather_tree_level(const Stage *stage, RowThread *h, int tree_level) {
    const int bundles = bundles_of(stage, tree_level), slices = h->blocks > bundles ? h->blocks / bundles : 1;
    for (int share = h->block; share < bundles * slices; share += h->blocks)
        gather_part(stage, h, task_in(stage, h, tree_level, share / slices), share % slices * h->sharers + h->member,
                    slices * h->sharers);
}

// Returns its inverse.
INLINE double find_pivot(const RowThread *h, const RowTask &task, double leak) {
    double sum = 0;
    EACH_SHARE_OF_ROW(j, task.row.length) sum += NODE(factor, task.row.start + j);
    sum = row_sum(h, sum);
    const double pivot = h->plain ? leak : leak + sum, inverse = 1 / pivot;
    if (h->member == 0) {
        NODE(pivot, task.node) = pivot;
        NODE(inverse, task.node) = inverse;
        NODE(leak, task.node) = leak * inverse;
    }
    return inverse;
}

// The rows stay conductances to the end, when all become probabilities at once.
INLINE void eliminate_panels(const Stage *stage, RowThread *h, const RowTask &task) {
    const FactorRow &own = task.row;
    double leak = task.has_row ? NODE(leak, task.node) : 0, inverse = 0;
    for (int done = task.last; done > task.last - task.depth; done--) {
        if (task.has_row && task.node == done) inverse = find_pivot(h, task, leak);
        if (task.depth > 1) __syncthreads();
        if (!task.has_row || task.node >= done) continue;
        const Index source = (Index)stage->pattern.row_start[done];
        const double conductance = NODE(factor, source + own.length), probability = conductance * NODE(inverse, done);
        leak = leak_from(h, done, conductance, probability, leak);
        EACH_SHARE_OF_ROW(j, own.length) NODE(factor, own.start + j) += probability * NODE(factor, source + j);
    }
    if (task.has_row) EACH_SHARE_OF_ROW(j, own.length) NODE(factor, own.start + j) *= inverse;
}
