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
void free_adjacency(Adjacency *adjacency);
