// The samples that --pick names.
#pragma once
#include "stats/sample_set.h"

// Gives each sample once, in ranges with a step of 1. They replace those that `picks` had.
bool read_picks(const char *text, Ranges *picks, Failure *failure);
