// A status with its message.
#pragma once
#include "teq.h"

typedef struct {
    char text[1024];
} Error;

// Writes the message and returns `status`.
teq_status fail(Error *error, teq_status status, const char *format, ...) __attribute__((format(printf, 3, 4)));

static inline teq_status out_of_memory(Error *error) {
    fail(error, TEQ_NO_MEMORY, "out of memory");
    return TEQ_NO_MEMORY;
}
