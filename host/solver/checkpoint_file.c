// Writes, checks and restores a checkpoint file.
// The memory goes through a small buffer, as a GPU's may be larger than the host's.
#include "solver/checkpoint_file.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "solver/fingerprint.h"

enum { BLOCK = 4 << 20, PART_PATH = LONGEST_PATH + 8 };
static const char MAGIC[16] = "teq-checkpoint\n";

typedef struct {
    char magic[sizeof MAGIC];
    uint64_t identity, stage_kind, stops, bytes;
} Header;

// A file, and the hash of what has passed.
typedef struct {
    FILE *file;
    uint64_t hash;
    char *block;
} Stream;

static size_t block_at(size_t at, size_t bytes) { return bytes - at < BLOCK ? bytes - at : BLOCK; }
static size_t level_bytes(const Snapshot *s) { return (size_t)s->level_count * sizeof(double); }

static bool put(Stream *stream, const void *bytes, size_t count) {
    stream->hash = hash_words(stream->hash, bytes, count);
    return fwrite(bytes, 1, count, stream->file) == count;
}

static bool get(Stream *stream, void *bytes, size_t count) {
    if (fread(bytes, 1, count, stream->file) != count) return false;
    stream->hash = hash_words(stream->hash, bytes, count);
    return true;
}

static bool put_snapshot(Stream *stream, const Snapshot *s) {
    Header header = {.identity = s->identity, .stage_kind = s->stage_kind, .stops = s->stops, .bytes = s->bytes};
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    if (!put(stream, &header, sizeof header) || !put(stream, s->levels, level_bytes(s)) ||
        !put(stream, s->trail, s->stops))
        return false;
    for (size_t at = 0; at < s->bytes; at += BLOCK) {
        s->backend->download(s->backend, stream->block, s->memory + at, block_at(at, s->bytes));
        s->backend->wait(s->backend);
        if (s->backend->failure[0] || !put(stream, stream->block, block_at(at, s->bytes))) return false;
    }
    return put(stream, &(uint64_t){stream->hash}, sizeof(uint64_t)) && !fflush(stream->file) &&
           (!fsync(fileno(stream->file)) || errno == EINVAL);
}

static const char *part_of(const char *path, char part[PART_PATH]) {
    snprintf(part, PART_PATH, "%s.part", path);
    return part;
}

int save_snapshot(const Snapshot *s) {
    char part[PART_PATH];
    errno = ENOMEM;
    Stream stream = {.block = malloc(BLOCK)};
    if (stream.block) stream.file = fopen(part_of(s->path, part), "wbe");
    if (stream.file) flock(fileno(stream.file), LOCK_EX | LOCK_NB); // for wait_for_snapshot
    const bool saved = stream.file && put_snapshot(&stream, s) && !rename(part, s->path);
    const int error = saved ? 0 : errno ? errno : EIO;
    if (stream.file) fclose(stream.file); // it has been synced
    if (error && stream.file) unlink(part);
    free(stream.block);
    return error;
}

void wait_for_snapshot(const char *path) {
    char part[PART_PATH];
    FILE *file = fopen(part_of(path, part), "rbe");
    if (!file) return;
    flock(fileno(file), LOCK_SH);
    fclose(file);
}

static bool has_promised_length(FILE *file, const Header *header, const Snapshot *s) {
    struct stat status;
    if (fstat(fileno(file), &status)) return false;
    const uint64_t length = (uint64_t)status.st_size;
    return header->stops > 0 && header->stops < length && header->bytes < length &&
           length == sizeof *header + level_bytes(s) + header->stops + header->bytes + sizeof(uint64_t);
}

// `start` gets the levels and the trail.
static bool is_whole(Stream *stream, const Header *header, const Snapshot *s, char *start) {
    if (!get(stream, start, level_bytes(s)) || !get(stream, start + level_bytes(s), header->stops)) return false;
    for (size_t at = 0; at < header->bytes; at += BLOCK)
        if (!get(stream, stream->block, block_at(at, header->bytes))) return false;
    const uint64_t expected = stream->hash;
    uint64_t found;
    return get(stream, &found, sizeof found) && found == expected;
}

SnapshotState examine_snapshot(Snapshot *s, FILE *file) {
    Stream stream = {.file = file};
    Header header;
    if (!get(&stream, &header, sizeof header) || memcmp(header.magic, MAGIC, sizeof MAGIC) != 0) return SNAPSHOT_TORN;
    if (header.identity != s->identity) return SNAPSHOT_FOREIGN;
    if (!has_promised_length(file, &header, s) || (header.stage_kind == s->stage_kind && header.bytes != s->bytes))
        return SNAPSHOT_TORN;
    if (header.stage_kind < s->stage_kind) return SNAPSHOT_OF_EARLIER_STAGE;
    char *start = malloc(level_bytes(s) + header.stops);
    stream.block = malloc(BLOCK);
    const bool whole = start && stream.block && is_whole(&stream, &header, s, start);
    free(stream.block);
    if (!whole || header.stage_kind != s->stage_kind) {
        free(start);
        return whole ? SNAPSHOT_OF_LATER_STAGE : SNAPSHOT_TORN;
    }
    memcpy(s->levels, start, level_bytes(s));
    s->trail = memmove(start, start + level_bytes(s), header.stops);
    s->stops = header.stops;
    return SNAPSHOT_OWN;
}

bool restore_snapshot(const Snapshot *s, FILE *file) {
    char *block = malloc(BLOCK);
    bool read = block && !fseeko(file, (off_t)(sizeof(Header) + level_bytes(s) + s->stops), SEEK_SET);
    for (size_t at = 0; read && at < s->bytes; at += BLOCK) {
        read = fread(block, 1, block_at(at, s->bytes), file) == block_at(at, s->bytes);
        if (read) s->backend->upload(s->backend, s->memory + at, block, block_at(at, s->bytes));
        s->backend->wait(s->backend);
    }
    free(block);
    return read;
}

void remove_snapshot(const char *path) {
    char part[PART_PATH];
    unlink(path);
    unlink(part_of(path, part));
}
