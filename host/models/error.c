// Formats the message of a status.
#include "models/error.h"

#include <stdarg.h>
#include <stdio.h>

teq_status fail(Error *error, teq_status status, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->text, sizeof error->text, format, arguments);
    va_end(arguments);
    return status;
}
