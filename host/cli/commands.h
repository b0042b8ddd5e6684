// The commands, and what they share.
#pragma once
#include "cli/options.h"

// Anything but a job on many ranks: parses nothing, and prints its own errors.
ExitStatus run_command(const Options *options);
ExitStatus run_stats(const Options *options, Failure *failure);
ExitStatus run_bench(const Options *options, Failure *failure);
ExitStatus run_devices(const Options *options, Failure *failure);

// Prints the failure if the status calls for it, and returns the status.
ExitStatus conclude(ExitStatus status, const Failure *failure);

void keep_heap_in_huge_pages(void);

// Until `defer_signals`, SIGINT, SIGTERM and SIGUSR1 end the command at once, as nothing can be lost.
void catch_signals(void);
void defer_signals(void);
bool stop_was_asked(void);
