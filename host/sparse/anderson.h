// Anderson's acceleration of an iteration u += v(u): it goes where the recent v, combined, come nearest to 0.
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum { ANDERSON_WINDOW = 20 };

typedef struct {
    size_t size;
    int seen;                  // iterates; 0 forgets them
    double *last_v, *last_end; // the second is u + v
    double *v_change;          // [ANDERSON_WINDOW][size], orthonormal
    double *end_change;        // the same mixtures of the changes in u + v
} Anderson;

// Returns false if out of memory. Either way, free it.
bool begin_anderson(Anderson *anderson, size_t size);
// Replaces v by a better step from u.
void accelerate(Anderson *anderson, const double *u, double *v);
void free_anderson(Anderson *anderson);
