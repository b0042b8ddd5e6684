// Reads a table from a file, or takes it from the caller's memory.
#include "session/contents.h"

#include <inttypes.h>
#include <string.h>

#include "inputs/table/table_file.h"

bool load_table(Session *s, size_t place, const char *path, const Hints *hints, Table *table) {
    const Content *content = s->contents ? &s->contents[place] : &(Content){0};
    if (content->typed.values) return take_typed_table(table, &content->typed, content->layout, hints, &s->failure);
    if (!content->bytes) return read_table(table, path, hints, &s->failure);
    const bool read = parse_table(table, content->bytes, content->size, hints, &s->failure);
    if (content->layout) table->layout = content->layout;
    return read;
}

char *name_of_file(const char *path, uint64_t hash) {
    return formatted("%s@%08" PRIx32, strcmp(path, "-") == 0 ? "stdin" : basename(path), (uint32_t)(hash >> 32 ^ hash));
}
