// The eigenvectors of a sample's couplings with the largest eigenvalues, well enough to read their signs.
#pragma once
#include "estimate/landscape.h"

void find_leading_eigenvectors(double (*vector)[MOST_SAMPLED_SPINS], int count, Landscape *landscape);
