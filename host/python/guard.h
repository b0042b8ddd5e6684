// Recovers from a failed allocation in the command's code, for Python.
// The command ends when it runs out of memory. The interpreter must go on, and get back what the work had taken.
#pragma once
#include <stdbool.h>

// Once, before any other call. False if it fails.
bool set_up_guards(void);

// Runs the work, and returns false if one of the allocations of support/support.h failed within it. It then calls
// `abandon`, unless that is NULL, and frees every such block that the work still held. Guards may nest. The work must
// not escape through the library, so a callback needs a guard of its own.
bool run_guarded(void (*work)(void *), void (*abandon)(void *), void *argument);
