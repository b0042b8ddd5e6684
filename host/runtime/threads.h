// Lets OpenMP work in a forked child.
#pragma once
#include <stdbool.h>

// Calls a function that may start this many threads. Returns false if it could not be called.
bool call_with_threads(int threads, void (*function)(void *), void *argument);
// Calls `work` once for each worker, side by side. Each may start a team of `threads_each`. Returns as the above.
bool run_side_by_side(int workers, int threads_each, void (*work)(void *, int index), void *argument);
