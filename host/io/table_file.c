// Reads a file, and finds its format from its content.
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "io/table.h"

static bool read_bytes(Text *bytes, const char *path, Failure *failure) {
    enum { BLOCK = 1 << 16 };
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!file) return refuse(failure, "%s", strerror(errno));
    struct stat status;
    bool fits = fstat(fileno(file), &status) != 0 || status.st_size <= MOST_FILE_BYTES;
    for (size_t got = BLOCK; fits && got == BLOCK; fits = bytes->length <= MOST_FILE_BYTES) {
        char *block = text_room(bytes, BLOCK);
        bytes->length += got = fread(block, 1, BLOCK, file);
        if (got == BLOCK && bytes->length == BLOCK && memcmp(block, block + 1, BLOCK - 1) == 0 && !*block)
            break; // endless zeros
    }
    const int error = ferror(file) ? errno : 0;
    if (file != stdin) fclose(file);
    if (error) return refuse(failure, "%s", strerror(error));
    return fits || refuse(failure, "the file is larger than the limit of %d GiB", (int)(MOST_FILE_BYTES >> 30));
}

static bool begins_with(const char *bytes, size_t size, const char *magic) {
    return size >= strlen(magic) && memcmp(bytes, magic, strlen(magic)) == 0;
}

bool parse_table(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    *table = (Table){.stack = 1, .hash = hash_bytes(HASH_START, bytes, size)};
    if (begins_with(bytes, size, "\x1F\x8B") || begins_with(bytes, size, "BZh9") ||
        begins_with(bytes, size,
                    "\xFD"
                    "7zXZ"))
        return refuse(failure, "the file is compressed: unpack it, or pipe it to teq and give - as its name");
    const bool read = begins_with(bytes, size, "\x93NUMPY")    ? parse_npy_table(table, bytes, size, failure)
                      : begins_with(bytes, size, "PK\x03\x04") ? parse_npz(table, bytes, size, failure)
                                                               : parse_text(table, bytes, size, hints, failure);
    return read && (table->stack * table->rows * table->columns > 0 || refuse(failure, "it holds no numbers"));
}

bool read_table(Table *table, const char *path, const Hints *hints, Failure *failure) {
    Text bytes = {0};
    *table = (Table){0};
    const bool read = read_bytes(&bytes, path, failure) && parse_table(table, bytes.text, bytes.length, hints, failure);
    free(bytes.text);
    return read;
}
