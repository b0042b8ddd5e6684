// Lets OpenMP work in a forked child.
#pragma once
#include <stdbool.h>

// Calls a function that may start this many threads. Returns false if it could not be called.
bool call_with_threads(int threads, void (*function)(void *), void *argument);
