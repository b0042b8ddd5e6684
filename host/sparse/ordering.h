// Which node each state becomes. The highest nodes are eliminated first. All return false if out of memory.
#pragma once
#include "sparse/symbolic.h"

bool order_by_dissection(int layers, int rows, int columns, bool periodic, int *node_of_state);
bool order_by_minimum_degree(int states, const Adjacency *adjacency, int *node_of_state, Fill *fill);
