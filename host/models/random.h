// The random stream that names a sample. docs/results.md defines it; it must never change.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef enum {
    PURPOSE_COUPLINGS,
    PURPOSE_FIELDS,
    PURPOSE_POTENTIAL,
    PURPOSE_BONDS,
    PURPOSE_SETS,
    PURPOSE_STATES,
    PURPOSE_LINE,
    PURPOSE_VOLUME,
    PURPOSE_PLANTED,
    PURPOSE_MEAN
} StreamPurpose;

typedef struct {
    uint64_t seed, sample;
    int size;
    StreamPurpose purpose;
} Stream;

// The second word of the counter.
static inline uint32_t stream_name(int size, StreamPurpose purpose) { return 16 * (uint32_t)size + purpose; }

// Normals `first` to `first + count - 1` of the stream. `first` is even.
void draw_normals(const Stream *stream, size_t first, size_t count, double *normal);
// A whole number below the limit, from the first block of the stream.
int draw_below(const Stream *stream, int limit);
