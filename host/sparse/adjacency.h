// The edges at each state of an undirected graph.
#pragma once
#include <stdbool.h>
#include <stdint.h>

typedef struct {
    int *start; // [states + 1]
    int *state, *edge;
} Adjacency;

// Edge e joins ends[2e] and ends[2e + 1]. Returns false if out of memory.
bool find_adjacency(Adjacency *adjacency, int states, int64_t edges, const int *ends);

// The layers of a breadth-first search from state 0. Each cuts the graph in two.
typedef struct {
    int layers, widest;
} Extent;

bool find_extent(const Adjacency *adjacency, int states, Extent *extent);
void free_adjacency(Adjacency *adjacency);
