// A finished sample's modes and committor, as teq.h gives them.
#pragma once
#include "solver/batch_driver.h"

// These return false if out of memory. `pins` is the sample's list.
bool read_vectors(const Driver *d, int index, const uint32_t *pins, double *vectors);
bool read_committor(const Driver *d, int index, double *committor);
