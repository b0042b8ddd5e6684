// How long work asks whether to stop, and tells how far it has got.
#pragma once
#include <stdbool.h>

// `iterations` and `error` are those of a sample that is alone in its batch, or else 0 and NaN. True stops the work.
typedef struct {
    bool (*call)(void *owner, int iterations, double error);
    void *owner;
} Poll;
