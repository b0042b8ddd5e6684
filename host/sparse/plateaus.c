// Counts plateaus with no exit, by union-find with path halving.
#include "sparse/plateaus.h"

#include <stdlib.h>

bool begin_plateaus(Plateaus *p, uint32_t states) {
    *p = (Plateaus){.parent = malloc(((size_t)states + 1) * sizeof *p->parent), .drain = states, .closed = states};
    for (size_t x = 0; p->parent && x <= states; x++) p->parent[x] = (uint32_t)x;
    return p->parent != NULL;
}

static uint32_t root_of(uint32_t *parent, uint32_t x) {
    for (; parent[x] != x; x = parent[x]) parent[x] = parent[parent[x]];
    return x;
}

void join_plateaus(Plateaus *p, uint32_t x, uint32_t y) {
    x = root_of(p->parent, x);
    y = root_of(p->parent, y);
    p->parent[x] = y;
    p->closed -= x != y;
}

uint64_t end_plateaus(Plateaus *p) {
    free(p->parent);
    return p->closed;
}
