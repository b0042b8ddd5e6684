// Text in UTF-8.
#pragma once
#include "support/support.h"

// Appends a file's bytes, through iconv if they are UTF-16 or UTF-32.
bool decode_text(Text *text, const char *bytes, size_t size, Failure *failure);
// Users' text as a cell holds it: valid UTF-8 on one line, which no spreadsheet takes for a formula.
char *safe_text(const char *text);
