// Messages, memory and text.
#include "support/support.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>
#include <time.h>

void describe_failure(Failure *failure, const char *format, ...) {
    char text[sizeof failure->text]; // an argument may be the old message
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    for (char *c = text; *c; c++)
        if ((unsigned char)*c < ' ') *c = '?';
    memcpy(failure->text, text, sizeof text);
}

static void (*memory_watcher)(void *block);

void watch_memory(void (*watcher)(void *block)) { memory_watcher = watcher; }

void *must_have(void *memory) {
    if (memory_watcher) memory_watcher(memory);
    if (memory) return memory;
    fputs("teq: error: out of memory\n", stderr);
    _Exit(1);
}

void *zeroed(size_t count, size_t size) { return must_have(calloc(count ? count : 1, size)); }

void *with_twice_the_room(void *array, size_t count, size_t size) {
    return must_have(realloc(array, (count ? 2 * count : 1) * size));
}

char *try_text_room(Text *text, size_t more) {
    if (text->length + more >= text->capacity) {
        const size_t capacity = text->length + more + 1 + text->length / 2;
        char *larger = realloc(text->text, capacity);
        if (!larger) return NULL;
        *text = (Text){must_have(larger), text->length, capacity};
    }
    return text->text + text->length;
}

char *text_room(Text *text, size_t more) {
    char *room = try_text_room(text, more);
    return room ? room : must_have(NULL);
}

void add_bytes(Text *text, const void *bytes, size_t count) {
    char *end = text_room(text, count);
    if (count) memcpy(end, bytes, count);
    end[count] = 0;
    text->length += count;
}

static void add_formatted(Text *text, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    enum { USUAL_LENGTH = 63 };
    const size_t count = (size_t)vsnprintf(text_room(text, USUAL_LENGTH), USUAL_LENGTH + 1, format, arguments);
    if (count > USUAL_LENGTH) vsnprintf(text_room(text, count), count + 1, format, again);
    va_end(again);
    text->length += count;
}

void add_text(Text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    add_formatted(text, format, arguments);
    va_end(arguments);
}

char *formatted(const char *format, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, format);
    add_formatted(&text, format, arguments);
    va_end(arguments);
    return must_have(realloc(text.text, text.length + 1)); // there may be one for each of millions of states
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count) {
    for (size_t i = 0; i < count; i++) hash = (hash ^ ((const unsigned char *)bytes)[i]) * UINT64_C(0x100000001B3);
    return hash;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static locale_t plain_locale;
static void make_plain_locale(void) { plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0); }

locale_t use_plain_locale(void) {
    static once_flag once = ONCE_FLAG_INIT;
    call_once(&once, make_plain_locale);
    return uselocale(plain_locale);
}
