// Which options were given, by their names.
#pragma once
#include "session/option_table.h"

// A name may have a row for each of its meanings. If none is for this command, it gives another; or NULL.
const Option *find_option(Command command, const char *name, size_t length);
bool was_given(const Options *options, const char *name);
// The word that a choice was given as.
const char *word_of(const Options *options, const char *name);
// Refuses the first of these options that was given.
bool none_given(const Options *options, const char *const *names, const char *where, Failure *failure);
#define NONE_GIVEN(where, ...) none_given(o, (const char *const[]){__VA_ARGS__, NULL}, where, failure)
