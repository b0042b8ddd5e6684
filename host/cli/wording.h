// Figures and titles, as the commands print them.
#pragma once
#include <stdio.h>

#include "session/options.h"

// "1.5 GiB"
const char *in_units(double bytes, char text[NUMBER_SIZE]);
// "40 s", "3 hours"
const char *in_time(double seconds, char text[NUMBER_SIZE]);
// "4.587 +- 0.002", or "-".
const char *with_error(double value, double error, char text[2 * NUMBER_SIZE]);
// With its error and its chi2.
void print_fit(FILE *out, Exponent fit);
// "sk, T = 0.5, metropolis, gaussian"
void print_group_title(FILE *out, const Group *group);
// A line for each size that has any.
void print_estimates(FILE *out, const Group *group);
