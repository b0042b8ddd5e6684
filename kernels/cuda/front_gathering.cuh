// What the rows of earlier tree levels give to a front of a sample that is not interleaved, as products of dense blocks
// in shared memory. A block of threads has the front's rows and a tile of its columns:
//
//     c_jk += sum over i of  p_ij pivot_i p_ik
//
// The leak counts as a column before the first, and a row's diagonal, which plain pivots need, as one after its last.
#pragma once
#include "cuda/tree_factor.cuh"

enum { FRONT_WARPS = TREE_THREADS / WARP, ROWS_A_WARP = BUNDLE_SLOTS / FRONT_WARPS };
enum { LEAK_PLACE = -1, ABSENT = -2 };
static_assert(+BUNDLE_SLOTS == +WARP, "a warp has a thread for each row of a front");

ANYWHERE int tiles_of_front(int longest_row) { return (longest_row + 1) / WARP + 1; }

INLINE int position_in(const FactorRow &row, int column) {
    const int place = place_of(row.columns, 0, row.length, column);
    return place < row.length && row.columns[place] == column ? place : ABSENT;
}

// Where the front's rows and the tile's columns lie within the rows of a source. Most small sources have none of the
// columns.
struct Match {
    RowRun source;
    bool has_columns;
    int of_row[WARP], of_column[WARP];
};

// By one warp, whose threads have a row and a column each.
INLINE void find_match(Match *match, const Pattern &p, RowRun source, int row, int column) {
    const int lane = (int)threadIdx.x % WARP;
    const FactorRow shared = row_of(&p, source.first, false);
    const int of_column = match->of_column[lane] = column == LEAK_PLACE ? LEAK_PLACE : position_in(shared, column);
    const bool has_columns = __any_sync(WHOLE_WARP, of_column != ABSENT);
    if (has_columns) match->of_row[lane] = position_in(shared, row);
    if (lane == 0) match->source = source, match->has_columns = has_columns;
}

// With no branch, so that a thread's loads go out together.
INLINE double entry_of_source(const Stage *stage, const RowThread *h, int row, int position) {
    const Index entry = (Index)stage->pattern.row_start[row] + (position < 0 ? 0 : position);
    const double value = *(position == LEAK_PLACE ? &NODE(leak, row) : &NODE(factor, entry));
    return position == ABSENT ? 0 : value;
}

// Takes 32 of its rows at a time.
INLINE void add_source(const Stage *stage, const RowThread *h, const Match &match, double *gain) {
    __shared__ double conductance[WARP][WARP], probability[WARP][WARP];
    const int lane = (int)threadIdx.x % WARP, warp = (int)threadIdx.x / WARP, last = match.source.last;
    for (int first = match.source.first; first <= last; first += WARP) {
        const int rows = last - first < WARP ? last - first + 1 : WARP;
        __syncthreads();
        if (warp < rows)
            EACH_UNROLLED(k, ROWS_A_WARP) {
                const int i = warp + k * FRONT_WARPS, row = i < rows ? first + i : last;
                conductance[i][lane] = entry_of_source(stage, h, row, match.of_row[lane]) * NODE(pivot, row);
                probability[i][lane] = entry_of_source(stage, h, row, match.of_column[lane]);
            }
        __syncthreads();
        UNROLL_FOR_LATENCY
        for (int i = 0; i < rows; i++)
            EACH_UNROLLED(k, ROWS_A_WARP) gain[k] += conductance[i][warp * ROWS_A_WARP + k] * probability[i][lane];
    }
}

INLINE int column_at(const FactorRow &row, int node, int place) {
    if (place == LEAK_PLACE) return LEAK_PLACE;
    if (place == row.length) return node;
    return place < row.length ? row.columns[place] : ABSENT;
}

INLINE void gather_front(const Stage *stage, const RowThread *h, const Front &front, int tile) {
    const Pattern &p = stage->pattern;
    const FactorRow longest = row_of(&p, front.last, false);
    if (tile >= tiles_of_front(longest.length)) return;
    const int lane = (int)threadIdx.x % WARP, place = LEAK_PLACE + tile * WARP + lane;
    const int column = column_at(longest, front.last, place);
    const int row = front.first + lane <= front.last ? front.first + lane : ABSENT;
    double gain[ROWS_A_WARP] = {};
    for (int first = front.first_source; first < front.end_source; first += FRONT_WARPS) {
        __shared__ Match matches[FRONT_WARPS];
        const int warp = (int)threadIdx.x / WARP;
        __syncthreads();
        if (first + warp < front.end_source)
            find_match(&matches[warp], p, p.schedule.source[first + warp], row, column);
        __syncthreads();
        for (int k = 0; k < FRONT_WARPS && first + k < front.end_source; k++)
            if (matches[k].has_columns) add_source(stage, h, matches[k], gain);
    }
    EACH_UNROLLED(k, ROWS_A_WARP) {
        const int node = front.first + (int)threadIdx.x / WARP * ROWS_A_WARP + k;
        const int length = longest.length - (front.last - node);
        if (node > front.last) continue;
        if (place >= 0 && place < length) NODE(factor, p.row_start[node] + place) += gain[k];
        if (place == (h->plain ? length : LEAK_PLACE)) NODE(leak, node) += h->plain ? -gain[k] : gain[k];
    }
}
