// A counting sort of edges by their ends, and a search over them.
#include "sparse/adjacency.h"

#include <stdlib.h>

bool find_adjacency(Adjacency *adjacency, int states, int64_t edges, const int *ends) {
    int *start = adjacency->start = calloc((size_t)states + 2, sizeof(int));
    adjacency->state = malloc((2 * edges + 1) * sizeof(int));
    adjacency->edge = malloc((2 * edges + 1) * sizeof(int));
    if (!start || !adjacency->state || !adjacency->edge) return false;
    for (int64_t end = 0; end < 2 * edges; end++) start[ends[end] + 2]++;
    for (int x = 0; x < states; x++) start[x + 2] += start[x + 1];
    for (int64_t end = 0; end < 2 * edges; end++) {
        const int place = start[ends[end] + 1]++;
        adjacency->state[place] = ends[end ^ 1];
        adjacency->edge[place] = (int)(end / 2);
    }
    return true;
}

bool find_extent(const Adjacency *adjacency, int states, Extent *extent) {
    int *queue = calloc((size_t)states + 1, sizeof *queue), end = 1;
    bool *is_seen = calloc((size_t)states, sizeof *is_seen);
    const bool fits = queue && is_seen;
    *extent = (Extent){0};
    if (fits) is_seen[queue[0] = 0] = true;
    for (int next = 0; fits && next < end; extent->layers++) {
        if (end - next > extent->widest) extent->widest = end - next;
        for (const int layer_end = end; next < layer_end; next++)
            for (int at = adjacency->start[queue[next]]; end < states && at < adjacency->start[queue[next] + 1]; at++) {
                queue[end] = adjacency->state[at]; // with no branch to mispredict
                end += !is_seen[adjacency->state[at]];
                is_seen[adjacency->state[at]] = true;
            }
    }
    free(queue), free(is_seen);
    return fits;
}

void free_adjacency(Adjacency *adjacency) {
    free(adjacency->start), free(adjacency->state), free(adjacency->edge);
    *adjacency = (Adjacency){0};
}
