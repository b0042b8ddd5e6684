// Reads a file, and finds its format from its content.
#include "io/table.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

void note_precision(Precision *precision, const Number *number) {
    if (number->digits > precision->digits) precision->digits = number->digits;
    if (number->digits && number->last_place < precision->last_place) precision->last_place = number->last_place;
}

// Whole numbers and single digits were typed, not rounded.
double rounding_of(Precision precision, double value) {
    if (precision.digits <= 1 || precision.last_place == 0 || value == 0) return 0;
    return 0.5 * pow(10, fmax(floor(log10(fabs(value))) + 1 - precision.digits, precision.last_place));
}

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

static void free_names(char **names, size_t count) {
    for (size_t i = 0; names && i < count; i++) free(names[i]);
    free(names);
}

void free_table(Table *table) {
    free_names(table->labels, 2 * table->rows);
    free_names(table->row_names, table->rows);
    free(table->values), free(table->lines), free(table->entries);
    *table = (Table){0};
}

void drop_first_column(Table *t) {
    t->columns--;
    for (size_t row = 0; row < t->rows; row++)
        memmove(t->values + row * t->columns, t->values + row * (t->columns + 1) + 1, t->columns * sizeof *t->values);
}

const char *place_of_row(const Table *table, size_t row, char text[32]) {
    snprintf(text, 32, "%s %zu", table->lines ? "line" : "row", table->lines ? table->lines[row] : row + 1);
    return text;
}
