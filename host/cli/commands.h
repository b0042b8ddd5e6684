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
// "1.5 GiB"
const char *in_units(double bytes, char text[NUMBER_SIZE]);
// "4.587 +- 0.002", or "-".
const char *with_error(double value, double error, char text[2 * NUMBER_SIZE]);
// "sk, T = 0.5, metropolis, gaussian"
void print_group_title(FILE *out, const Group *group);

// Until `defer_signals`, SIGINT, SIGTERM and SIGUSR1 end the command at once, as nothing can be lost.
void catch_signals(void);
void defer_signals(void);
bool stop_was_asked(void);
