// A counting sort of edges by their ends.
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

void free_adjacency(Adjacency *adjacency) {
    free(adjacency->start), free(adjacency->state), free(adjacency->edge);
    *adjacency = (Adjacency){0};
}
