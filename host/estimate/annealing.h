// Grows the core while cooling. Warm trajectories cross barriers that cold ones never would, and each round improves on
// the paths of the last.
#pragma once
#include "estimate/rounds.h"

// Founds the core, settles the warmest temperature, and adds about this many states there.
bool warm_up(Estimator *e, double states);
// From the warmest temperature to the one that is asked for.
bool anneal(Estimator *e, double states);
