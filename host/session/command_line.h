// Parses and checks a command line. The Python package writes its keywords as one.
#pragma once
#include "session/given_options.h"

// Call free_options in any case.
bool parse_options(Options *options, int argc, char **argv, Failure *failure);
void free_options(Options *options);
