// Finds the groups of core states that need extra trajectories.
// A group of core states that its links drain only slowly would pass for the lowest level, were its trajectories too
// few to show its other exits.
#pragma once
#include "estimate/core.h"

// Sets each state's risk.
bool find_slow_groups(Core *core);
