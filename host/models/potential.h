// A Gaussian field with mean [U(r) - U(r')]^2 = |r - r'|^2H exactly, by Stein's circulant embedding.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef struct Potential Potential;

// NULL if out of memory.
Potential *new_potential(int side, double hurst, uint64_t seed);
void free_potential(void *potential);
// In doubles. The workspace is aligned to 64 bytes.
size_t potential_workspace(const Potential *potential);
// Safe from several threads at once.
void draw_potential(const Potential *potential, uint64_t sample, double *energy, double *workspace);
