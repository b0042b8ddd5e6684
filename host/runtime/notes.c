// Gathers notes in one line.
#include "runtime/notes.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void add_note(Notes *notes, const char *format, ...) {
    char note[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(note, sizeof note, format, arguments);
    va_end(arguments);
    const size_t used = strlen(notes->text);
    if (!strstr(notes->text, note)) snprintf(notes->text + used, sizeof notes->text - used, "; %s", note);
}
