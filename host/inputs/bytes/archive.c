// Unpacks with libzip.
#include "inputs/bytes/archive.h"

// The buffer grows as data arrives, so a false size in the archive costs nothing.
bool inflate_member(zip_t *archive, zip_int64_t index, size_t enough, Text *bytes, Failure *failure) {
    enum { BLOCK = 1 << 16 };
    zip_stat_t status;
    if (index < 0 || zip_stat_index(archive, (zip_uint64_t)index, 0, &status))
        return refuse(failure, "the archive lacks an array that a sparse matrix needs");
    if (status.size > MOST_FILE_BYTES && enough > MOST_FILE_BYTES)
        return refuse(failure, "%s unpacks to more than the limit of %d GiB", status.name,
                      (int)(MOST_FILE_BYTES >> 30));
    zip_file_t *file = zip_fopen_index(archive, (zip_uint64_t)index, 0);
    zip_int64_t got = file ? 1 : -1;
    bool has_room = true;
    while (got > 0 && bytes->length <= status.size && bytes->length < enough &&
           (has_room = try_text_room(bytes, BLOCK)))
        if ((got = zip_fread(file, bytes->text + bytes->length, BLOCK)) > 0) bytes->length += (size_t)got;
    if (file) zip_fclose(file);
    if (!has_room) return refuse_for_memory(failure);
    return got == 0 || bytes->length >= enough || refuse(failure, "%s in the archive is damaged", status.name);
}
