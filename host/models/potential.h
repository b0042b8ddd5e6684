// A Gaussian field with mean [U(r) - U(r')]^2 = |r - r'|^2H exactly, by Stein's circulant embedding.
#pragma once
#include "base/field.h"

// NULL if out of memory.
Field *new_potential(int side, double hurst, uint64_t seed);
void free_potential(void *field);
// In doubles.
size_t potential_workspace(const Field *field);
// Safe from several threads at once.
void draw_potential(const Field *field, uint64_t sample, double *energy, double *workspace);
