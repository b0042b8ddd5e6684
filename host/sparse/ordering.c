// Orders that keep the fill of an elimination low.
#include "sparse/ordering.h"

#include <amd.h>
#include <limits.h>
#include <stdlib.h>

typedef struct {
    int layers, rows, columns, next_node;
    int *node_of_state, *population;
} Dissection;

// A diagonal parts a five-point lattice as a row does, with fewer sites for its length. So does a diagonal plane.
static int diagonal_of(const Dissection *d, int site, int direction) {
    const int line = site / d->columns, column = site % d->columns;
    const int along = direction & 1 ? column : d->columns - 1 - column;
    if (d->layers == 1) return line + along;
    const int layer = line / d->rows, row = line % d->rows;
    return row + along + (direction & 2 ? layer : d->layers - 1 - layer);
}

typedef struct {
    int direction, diagonal;
    double merit; // the product of the two sides, for each site of the separator
} Cut;

static void improve_cut(const Dissection *d, const int *site, int count, int direction, Cut *best) {
    int lowest = INT_MAX;
    for (int i = 0; i < count; i++) {
        const int diagonal = diagonal_of(d, site[i], direction);
        d->population[diagonal]++;
        lowest = diagonal < lowest ? diagonal : lowest;
    }
    for (int diagonal = lowest, before = 0; before < count; diagonal++) {
        const int size = d->population[diagonal];
        const double merit = size ? (double)before * (count - before - size) / size : -1;
        if (merit > best->merit) *best = (Cut){direction, diagonal, merit};
        before += size;
        d->population[diagonal] = 0;
    }
}

// Numbers a separator, and then each side of it.
static void dissect(Dissection *d, int *site, int count) {
    if (count == 0) return;
    Cut cut = {.merit = -1};
    for (int direction = 0; direction < (d->layers > 1 ? 4 : 2); direction++)
        improve_cut(d, site, count, direction, &cut);
    int before = 0, after = count;
    for (int i = 0; i < after;) {
        const int here = site[i], side = diagonal_of(d, here, cut.direction) - cut.diagonal;
        if (side == 0) d->node_of_state[here] = d->next_node++;
        if (side < 0) site[before++] = here;
        if (side <= 0) {
            i++;
        } else {
            site[i] = site[--after];
            site[after] = here;
        }
    }
    dissect(d, site, before);
    dissect(d, site + after, count - after);
}

// The first site of each line around a torus. Without those it is a plain lattice.
static bool opens_torus(const Dissection *d, int site) {
    const int line = site / d->columns;
    return (site % d->columns == 0 && d->columns > 2) || (line % d->rows == 0 && d->rows > 2) ||
           (line < d->rows && d->layers > 2);
}

bool order_by_dissection(int layers, int rows, int columns, bool periodic, int *node_of_state) {
    const int sites = layers * rows * columns;
    int *site = malloc((size_t)sites * sizeof(int)), count = 0;
    Dissection d = {layers, rows, columns, 0, node_of_state, calloc((size_t)layers + rows + columns, sizeof(int))};
    const bool fits = site && d.population;
    for (int x = 0; fits && x < sites; x++) {
        if (periodic && opens_torus(&d, x))
            node_of_state[x] = d.next_node++;
        else
            site[count++] = x;
    }
    if (fits) dissect(&d, site, count);
    free(site), free(d.population);
    return fits;
}

bool order_by_minimum_degree(int states, const Adjacency *adjacency, int *node_of_state, Fill *fill) {
    int *order = malloc((size_t)states * sizeof(int));
    double info[AMD_INFO];
    const bool done = order && amd_order(states, adjacency->start, adjacency->state, order, NULL, info) >= AMD_OK;
    for (int i = 0; done && i < states; i++) node_of_state[order[i]] = states - 1 - i;
    if (done) *fill = (Fill){info[AMD_LNZ], info[AMD_NMULTSUBS_LDL]};
    free(order);
    return done;
}
