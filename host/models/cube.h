// What the models of spins share.
#pragma once
#include "base/trajectories.h"
#include "models/error.h"
#include "models/problem.h"

Space cube_of(int spins);
// With nothing known of them.
Energy couplings_of(int spins);
// For a stored problem, once its samples are there.
void find_folding(Problem *problem, bool (*folds)(const Problem *, const double *input));
// `field`: whether a sample may lack the symmetry U(-s) = U(s).
teq_status check_spins(int spins, int fewest, int most, bool field, Error *error);
// For couplings between pairs, which may be estimated.
teq_status check_coupled_spins(int spins, int fewest, Error *error);
// Refuses a problem that only an estimate can take.
teq_status check_solvable(const Problem *problem, Error *error);
// Of random couplings and fields.
teq_status check_disorder(teq_disorder disorder, double mean, double field, Error *error);
