// The strongly connected parts of a chain, by Tarjan's algorithm without recursion.
#include <stdio.h>
#include <stdlib.h>

#include "models/models.h"

teq_status check_pattern(const Rates *r, Error *error) {
    if (r->states < 1 || r->states > MOST_CHAIN_STATES)
        return fail(error, TEQ_INVALID, "a chain may have up to %d states, and this has %d", MOST_CHAIN_STATES,
                    r->states);
    if (!r->row_start || r->row_start[0] != 0) return fail(error, TEQ_INVALID, "the first row must start at 0");
    for (int x = 0; x < r->states; x++)
        if (r->row_start[x + 1] < r->row_start[x] || r->row_start[x + 1] > MOST_CHAIN_LINKS)
            return fail(error, TEQ_INVALID, "row %d ends before it starts, or past the limit of %d entries", x,
                        MOST_CHAIN_LINKS);
    for (int64_t at = 0; at < r->row_start[r->states]; at++)
        if (!r->column || r->column[at] < 0 || r->column[at] >= r->states)
            return fail(error, TEQ_INVALID, "entry %lld has no column in the matrix", (long long)at);
    return TEQ_OK;
}

typedef struct {
    int visit, lowest, parent, below; // `below` links the stack of states with no part yet
    int64_t next;
} Visit;

typedef struct {
    int size, first, number;
} Part;

static int larger_first(const void *first, const void *second) {
    const Part *x = first, *y = second;
    return x->size != y->size ? y->size - x->size : x->first - y->first;
}

// Numbers the parts that `root` reaches, from `parts` on, and returns the new count.
static int search(const Rates *r, int root, Visit *v, int *visits, int32_t *component, int parts) {
    int top = root;
    ++*visits;
    v[root] = (Visit){*visits, *visits, -1, -1, r->row_start[root]};
    for (int x = root; x >= 0;) {
        if (v[x].next < r->row_start[x + 1]) {
            const int64_t at = v[x].next++;
            const int y = r->column[at];
            if (r->rate && r->rate[at] == 0) continue;
            if (v[y].visit == 0) {
                ++*visits;
                v[y] = (Visit){*visits, *visits, x, top, r->row_start[y]};
                x = top = y;
            } else if (component[y] < 0 && v[y].visit < v[x].lowest) {
                v[x].lowest = v[y].visit;
            }
            continue;
        }
        if (v[x].lowest == v[x].visit) {
            for (; component[x] < 0; top = v[top].below) component[top] = parts;
            parts++;
        }
        const int parent = v[x].parent;
        if (parent >= 0 && v[x].lowest < v[parent].lowest) v[parent].lowest = v[x].lowest;
        x = parent;
    }
    return parts;
}

teq_status find_components(const Rates *r, int32_t *component, Error *error) {
    Visit *visit = calloc((size_t)r->states, sizeof *visit);
    Part *part = calloc((size_t)r->states, sizeof *part);
    const teq_status status = visit && part ? TEQ_OK : out_of_memory(error);
    if (!status) {
        int visits = 0, parts = 0;
        for (int x = 0; x < r->states; x++) component[x] = -1;
        for (int x = 0; x < r->states; x++)
            if (visit[x].visit == 0) parts = search(r, x, visit, &visits, component, parts);
        for (int x = r->states - 1; x >= 0; x--)
            part[component[x]] = (Part){part[component[x]].size + 1, x, component[x]};
        qsort(part, parts, sizeof *part, larger_first);
        for (int rank = 0; rank < parts; rank++) visit[part[rank].number].visit = rank;
        for (int x = 0; x < r->states; x++) component[x] = visit[component[x]].visit;
    }
    free(visit), free(part);
    return status;
}

teq_status check_connected(const Rates *r, Error *error) {
    enum { SHOWN = 8 };
    int32_t *component = calloc((size_t)r->states, sizeof *component);
    const teq_status status = component ? find_components(r, component, error) : out_of_memory(error);
    int size[SHOWN] = {0}, parts = 0, used = 0;
    for (int x = 0; !status && x < r->states; x++) {
        if (component[x] < SHOWN) size[component[x]]++;
        if (component[x] >= parts) parts = component[x] + 1;
    }
    free(component);
    if (parts <= 1) return status;
    char sizes[SHOWN * 16];
    for (int i = 0; i < parts && i < SHOWN; i++)
        used += snprintf(sizes + used, sizeof sizes - used, "%s%d", i ? ", " : "", size[i]);
    return fail(error, TEQ_INVALID, "the chain is not strongly connected: its %d components have %s%s states", parts,
                sizes, parts > SHOWN ? " ..." : "");
}
