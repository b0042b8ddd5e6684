// Eliminates a front's own rows, in one block. A pivot needs only the sum of a row's outer columns, and that sum is
// passed on as a column is. So one warp eliminates the triangle in shared memory, and then each thread takes outer
// columns through all the rows at once.
#pragma once
#include "cuda/front_gathering.cuh"

// By row of the front. Rows that it lacks are zero.
struct Triangle {
    double entry[WARP][WARP + 1]; // conductances, and then probabilities
    double outer_sum[WARP], inverse[WARP];
};

INLINE double over_warp(double x) {
    EACH_UNROLLED(step, 5) x += __shfl_xor_sync(WHOLE_WARP, x, 1 << step);
    return x;
}

INLINE void load_triangle(const Stage *stage, const RowThread *h, const Front &front, int outer, Triangle *triangle) {
    const int lane = (int)threadIdx.x % WARP;
    for (int i = (int)threadIdx.x / WARP; i < WARP; i += FRONT_WARPS) {
        const bool is_row = front.first + i <= front.last;
        const Index start = is_row ? (Index)stage->pattern.row_start[front.first + i] : 0;
        double sum = 0;
        UNROLL_FOR_LATENCY
        for (int j = lane; j < (is_row ? outer : 0); j += WARP) sum += NODE(factor, start + j);
        sum = over_warp(sum);
        triangle->entry[i][lane] = is_row && lane < i ? NODE(factor, start + outer + lane) : 0;
        if (lane == 0) triangle->outer_sum[i] = sum;
    }
}

// By one warp, with a thread for each row.
INLINE void eliminate_triangle(const RowThread *h, const Front &front, Triangle *triangle) {
    const int own = (int)threadIdx.x, node = front.first + own;
    double outer_sum = triangle->outer_sum[own], leak = node <= front.last ? NODE(leak, node) : 0;
    for (int i = front.last - front.first; i >= 0; i--) {
        const double conductance = triangle->entry[i][own];
        const double their_sum = __shfl_sync(WHOLE_WARP, outer_sum, i), their_leak = __shfl_sync(WHOLE_WARP, leak, i);
        const double sum = their_sum + over_warp(conductance), pivot = h->plain ? their_leak : their_leak + sum;
        const double inverse = 1 / pivot, probability = conductance * inverse;
        if (own == i) {
            NODE(pivot, node) = pivot;
            NODE(inverse, node) = triangle->inverse[i] = inverse;
            NODE(leak, node) = leak * inverse;
        } else if (own < i) {
            outer_sum += probability * their_sum;
            leak += conductance * (h->plain ? -probability : their_leak * inverse);
            for (int k = 0; k < own; k++) triangle->entry[own][k] += probability * triangle->entry[i][k];
        }
        __syncwarp();
        if (own < i) triangle->entry[i][own] = probability;
    }
}

INLINE void eliminate_column(const Stage *stage, const RowThread *h, const Front &front, int place,
                             const Triangle *triangle) {
    const int64_t *row_start = stage->pattern.row_start + front.first;
    const int rows = front.last - front.first + 1;
    double conductance[WARP];
    EACH_UNROLLED(i, WARP) conductance[i] = i < rows ? NODE(factor, row_start[i] + place) : 0;
    EACH_UNROLLED(done, WARP) {
        const int i = WARP - 1 - done;
        if (i >= rows) continue;
        EACH_UNROLLED(j, i) conductance[j] += triangle->entry[i][j] * conductance[i];
        NODE(factor, row_start[i] + place) = conductance[i] * triangle->inverse[i];
    }
}

INLINE void eliminate_front(const Stage *stage, const RowThread *h, const Front &front) {
    __shared__ Triangle triangle;
    const int outer = row_of(&stage->pattern, front.first, false).length, lane = (int)threadIdx.x % WARP;
    load_triangle(stage, h, front, outer, &triangle);
    __syncthreads();
    if (threadIdx.x < WARP) eliminate_triangle(h, front, &triangle);
    __syncthreads();
    for (int i = (int)threadIdx.x / WARP; i <= front.last - front.first; i += FRONT_WARPS)
        if (lane < i) NODE(factor, stage->pattern.row_start[front.first + i] + outer + lane) = triangle.entry[i][lane];
    KEEP_ROLLED
    for (int place = (int)threadIdx.x; place < outer; place += TREE_THREADS) {
        __asm__ __volatile__("" ::: "memory"); // or the whole triangle would be kept in registers
        eliminate_column(stage, h, front, place, &triangle);
    }
}
