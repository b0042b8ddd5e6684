// What the command's parts share: a message for a refusal, memory that cannot fail, and growing text.
#pragma once
#include <locale.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "teq.h"

typedef struct {
    char text[1536];
    teq_status cause; // where the library has failed; a new message leaves it as it is
} Failure;

void describe_failure(Failure *failure, const char *format, ...) __attribute__((format(printf, 2, 3)));
// Writes the message, and is false.
#define refuse(...) (describe_failure(__VA_ARGS__), false)
#define refuse_for(status, failure, ...) ((failure)->cause = (status), refuse(failure, __VA_ARGS__))

#define refuse_for_memory(failure) refuse_for(TEQ_NO_MEMORY, failure, "out of memory")

// With no memory left these end the command, with status 1. Finished rows are on disk by then.
// A program that must live on names a watcher, once. That is shown each of their blocks, and NULL for one that failed.
void watch_memory(void (*watcher)(void *block));
void *must_have(void *memory) __attribute__((returns_nonnull));
void *zeroed(size_t count, size_t size) __attribute__((returns_nonnull));
char *formatted(const char *format, ...) __attribute__((format(printf, 1, 2), returns_nonnull));
// An array that grows at each power of two: makes room for element `count`.
void *with_twice_the_room(void *array, size_t count, size_t size) __attribute__((returns_nonnull));
static inline void *with_room(void *array, size_t count, size_t size) {
    return array && count & (count - 1) ? array : with_twice_the_room(array, count, size);
}
// NOLINTNEXTLINE(bugprone-sizeof-expression): the elements may be pointers
#define APPEND(array, count) (*((array) = with_room(array, count, sizeof *(array)), &(array)[(count)++]))

typedef struct {
    char *text; // ends in a zero once anything has been added
    size_t length, capacity;
} Text;

// Where `more` bytes can go.
char *text_room(Text *text, size_t more);
// The same, or NULL if there is no memory: for a caller that has a file to close.
char *try_text_room(Text *text, size_t more);
void add_bytes(Text *text, const void *bytes, size_t count);
void add_text(Text *text, const char *format, ...) __attribute__((format(printf, 2, 3)));

// FNV-1a. Names in result files depend on it.
#define HASH_START UINT64_C(0xCBF29CE484222325)
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count);
double seconds_now(void);
// Has this thread print and read numbers with a point, whatever its host program has set. Returns what to give
// uselocale afterwards.
locale_t use_plain_locale(void);
