// Reads a file, and finds its format from its content.
#include "inputs/table/table_file.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "inputs/bytes/npy.h"
#include "inputs/bytes/npz.h"
#include "inputs/table/text_table.h"

static bool begins_with(const char *bytes, size_t size, const char *magic) {
    return size >= strlen(magic) && memcmp(bytes, magic, strlen(magic)) == 0;
}

static bool read_stream(Text *bytes, FILE *file, const Hints *hints, Failure *failure) {
    enum { BLOCK = 1 << 16 };
    struct stat status;
    bool fits = fstat(fileno(file), &status) != 0 || status.st_size <= MOST_FILE_BYTES;
    for (size_t got = BLOCK; fits && got == BLOCK; fits = bytes->length <= MOST_FILE_BYTES) {
        char *block = try_text_room(bytes, BLOCK);
        if (!block) return refuse_for_memory(failure);
        bytes->length += got = fread(block, 1, BLOCK, file);
        if (got < BLOCK || bytes->length > BLOCK) continue;
        if (memcmp(block, block + 1, BLOCK - 1) == 0 && !*block) break; // endless zeros
        if (begins_with(block, got, NPY_MAGIC) && !check_npy_size(block, got, hints, failure)) return false;
    }
    if (ferror(file)) return refuse(failure, "%s", strerror(errno));
    return fits || refuse(failure, "the file is larger than the limit of %d GiB", (int)(MOST_FILE_BYTES >> 30));
}

static bool read_bytes(Text *bytes, const char *path, const Hints *hints, Failure *failure) {
    FILE *file = strcmp(path, "-") == 0 ? stdin : fopen(path, "rb");
    if (!file) return refuse(failure, "%s", strerror(errno));
    const bool read = read_stream(bytes, file, hints, failure);
    if (file != stdin) fclose(file);
    return read;
}

bool parse_table(Table *table, const char *bytes, size_t size, const Hints *hints, Failure *failure) {
    *table = (Table){.stack = 1, .hash = hash_bytes(HASH_START, bytes, size)};
    if (begins_with(bytes, size, "\x1F\x8B") || begins_with(bytes, size, "BZh9") ||
        begins_with(bytes, size,
                    "\xFD"
                    "7zXZ"))
        return refuse(failure, "the file is compressed: unpack it, or pipe it to teq and give - as its name");
    const bool is_archive = begins_with(bytes, size, "PK\x03\x04");
    if (hints->array && !is_archive) return refuse(failure, "--array names an array of an .npz, and this is none");
    const bool read = is_archive                            ? parse_npz(table, bytes, size, hints, failure)
                      : begins_with(bytes, size, NPY_MAGIC) ? parse_npy_table(table, bytes, size, hints, failure)
                                                            : parse_text(table, bytes, size, hints, failure);
    return read && (table->stack * table->rows * table->columns > 0 || refuse(failure, "it holds no numbers"));
}

bool read_table(Table *table, const char *path, const Hints *hints, Failure *failure) {
    Text bytes = {0};
    *table = (Table){0};
    const bool read =
        read_bytes(&bytes, path, hints, failure) && parse_table(table, bytes.text, bytes.length, hints, failure);
    free(bytes.text);
    const char *dot = strrchr(path, '.');
    for (size_t i = 0; dot && dot[i] && i + 1 < sizeof table->ending; i++)
        table->ending[i] = (char)tolower((unsigned char)dot[i]);
    return read;
}
