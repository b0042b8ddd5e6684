// Takes a chunk up all of its ladders, and a graph's or a chain's samples on to surer preconditioners.
#pragma once
#include "solver/chunk.h"

ChunkSolver solve_chunk;
