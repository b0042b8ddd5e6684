// The members of a zip archive.
#pragma once
#include <zip.h>

#include "inputs/bytes/table.h"

// Unpacks a member, or stops once it has `enough` bytes.
bool inflate_member(zip_t *archive, zip_int64_t index, size_t enough, Text *bytes, Failure *failure);
