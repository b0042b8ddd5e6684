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

// Where one thread's row and column lie within the rows of a source.
struct Positions {
    int of_row, of_column;
};

INLINE double entry_of_source(const Stage *stage, const RowThread *h, int row, int position) {
    if (position == ABSENT) return 0;
    return position == LEAK_PLACE ? NODE(leak, row) : NODE(factor, stage->pattern.row_start[row] + position);
}

// Of up to 32 rows of a source, from `first` on.
INLINE void add_product(const Stage *stage, const RowThread *h, int first, int rows, Positions at, double *gain) {
    __shared__ double conductance[WARP][WARP], probability[WARP][WARP];
    const int lane = (int)threadIdx.x % WARP, warp = (int)threadIdx.x / WARP;
    __syncthreads();
    EACH_UNROLLED(k, ROWS_A_WARP) {
        const int i = warp + k * FRONT_WARPS;
        if (i >= rows) continue;
        conductance[i][lane] = entry_of_source(stage, h, first + i, at.of_row) * NODE(pivot, first + i);
        probability[i][lane] = entry_of_source(stage, h, first + i, at.of_column);
    }
    __syncthreads();
    UNROLL_ON_A_GPU
    for (int i = 0; i < rows; i++)
        EACH_UNROLLED(k, ROWS_A_WARP) gain[k] += conductance[i][warp * ROWS_A_WARP + k] * probability[i][lane];
}

INLINE void gather_front(const Stage *stage, const RowThread *h, const Front &front, int tile) {
    const Pattern &p = stage->pattern;
    const FactorRow longest = row_of(&p, front.last, false);
    if (tile >= tiles_of_front(longest.length)) return;
    const int lane = (int)threadIdx.x % WARP, place = LEAK_PLACE + tile * WARP + lane;
    const bool has_entry = place >= 0 && place < longest.length;
    const int column = has_entry ? longest.columns[place] : place == longest.length ? front.last : ABSENT;
    const int row = front.first + lane <= front.last ? front.first + lane : ABSENT;
    double gain[ROWS_A_WARP] = {};
    for (const RowRun *source = p.schedule.source + front.first_source; source < p.schedule.source + front.end_source;
         source++) {
        const FactorRow shared = row_of(&p, source->first, false);
        const int of_column = place == LEAK_PLACE ? LEAK_PLACE : position_in(shared, column);
        if (!__any_sync(WHOLE_WARP, of_column != ABSENT)) continue; // every warp has the same columns
        const Positions at = {position_in(shared, row), of_column};
        for (int first = source->first; first <= source->last; first += WARP)
            add_product(stage, h, first, source->last - first < WARP ? source->last - first + 1 : WARP, at, gain);
    }
    EACH_UNROLLED(k, ROWS_A_WARP) {
        const int node = front.first + (int)threadIdx.x / WARP * ROWS_A_WARP + k;
        const int length = longest.length - (front.last - node);
        if (node > front.last) continue;
        if (place >= 0 && place < length) NODE(factor, p.row_start[node] + place) += gain[k];
        if (place == (h->plain ? length : LEAK_PLACE)) NODE(leak, node) += h->plain ? -gain[k] : gain[k];
    }
}
