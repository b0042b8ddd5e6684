// A finished sample's modes, as teq_solve gives them.
#pragma once
#include "solver/batch_driver.h"

// Returns false if out of memory.
bool read_vectors(const Driver *d, int index, double *vectors);
