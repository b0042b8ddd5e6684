// A session's files, and what stands in for them.
#pragma once
#include "session/session.h"

// `place` is that among the session's contents. Free the table in any case.
bool load_table(Session *s, size_t place, const char *path, const Hints *hints, Table *table);
// As a row names it: without its folder, so that a job resumes from anywhere, and with its hash, so that a changed file
// is another.
char *name_of_file(const char *path, uint64_t hash);
