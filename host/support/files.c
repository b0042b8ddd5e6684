// Atomic writes and locks.
#include "support/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

bool write_all(int descriptor, const void *bytes, size_t count) {
    for (const char *at = bytes; count;) {
        const ssize_t written = write(descriptor, at, count);
        if (written < 0 && errno != EINTR) return false;
        if (written > 0) at += written, count -= (size_t)written;
    }
    return true;
}

// Some cluster file systems have no locks, and the job should still run there.
static bool lock(int descriptor) { return flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

void remove_unless_held(const char *path) {
    const int descriptor = open(path, O_RDWR | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0) return;
    if (lock(descriptor)) unlink(path);
    close(descriptor);
}

// A file with no name vanishes with a killed process. Returns -1 where the system has none, or cannot name it later.
static int open_unnamed_beside(const char *path) {
    const char *slash = strrchr(path, '/');
    char *folder = slash ? formatted("%.*s/", (int)(slash - path), path) : formatted(".");
    const int descriptor = access("/proc/self/fd", X_OK) ? -1 : open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    free(folder);
    return descriptor;
}

// A link cannot replace a file, so then it goes by way of the other name.
static bool give_name(int unnamed, const char *path, const char *partial) {
    char own[32];
    snprintf(own, sizeof own, "/proc/self/fd/%d", unnamed);
    if (!linkat(AT_FDCWD, own, AT_FDCWD, path, AT_SYMLINK_FOLLOW)) return true;
    unlink(partial);
    return !linkat(AT_FDCWD, own, AT_FDCWD, partial, AT_SYMLINK_FOLLOW) && !rename(partial, path);
}

bool write_file(const char *path, const void *head, size_t head_bytes, const void *body, size_t body_bytes,
                Failure *failure) {
    char *partial = formatted("%s.%ld.part", path, (long)getpid());
    const int unnamed = open_unnamed_beside(path);
    const int descriptor = unnamed >= 0 ? unnamed : open(partial, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool written = descriptor >= 0 && lock(descriptor) && write_all(descriptor, head, head_bytes) &&
                   write_all(descriptor, body, body_bytes) && (unnamed < 0 || give_name(unnamed, path, partial));
    if (descriptor >= 0 && close(descriptor)) written = false; // a network's file system may fail only now
    if (!written || (unnamed < 0 && rename(partial, path))) {
        written = refuse(failure, "cannot write %s: %s", path, strerror(errno));
        unlink(partial);
    }
    free(partial);
    return written;
}

bool make_folder(const char *path, Failure *failure) {
    char *copy = formatted("%s/", path);
    for (char *slash = copy; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = 0;
        mkdir(copy, 0777); // a failure shows below
    }
    const bool usable =
        access(copy, W_OK | X_OK) == 0 || refuse(failure, "cannot write in the folder %s: %s", path, strerror(errno));
    free(copy);
    return usable;
}

static char *replacement_path(const LockedFile *file) { return formatted("%s.teq-part", file->path); }

bool hold_file(LockedFile *file, const char *path, bool read_only, Failure *failure) {
    struct stat named, opened;
    const bool exists = stat(path, &named) == 0;
    *file = (LockedFile){.descriptor = -1, .regular = !exists || S_ISREG(named.st_mode)};
    if (read_only && !(exists && file->regular)) return true;
    file->descriptor = open(path,
                            O_CLOEXEC | (read_only       ? O_RDONLY
                                         : file->regular ? O_RDWR | O_CREAT | O_APPEND
                                                         : O_WRONLY),
                            0666);
    if (file->descriptor < 0) return refuse(failure, "cannot write %s: %s", path, strerror(errno));
    if (!(file->path = realpath(path, NULL))) file->path = formatted("%s", path);
    if (read_only || !file->regular) return true;
    // A writer that has just replaced the file holds the new one.
    if (!lock(file->descriptor) || fstat(file->descriptor, &opened) || stat(path, &named) ||
        opened.st_ino != named.st_ino)
        return refuse(failure, "%s is locked: another teq is writing to it", path);
    char *leftover = replacement_path(file);
    remove_unless_held(leftover);
    free(leftover);
    return true;
}

void release_file(LockedFile *file) {
    if (file->path) close(file->descriptor);
    free(file->path);
    *file = (LockedFile){.descriptor = -1};
}

bool begin_replacement(const LockedFile *file, LockedFile *replacement, Failure *failure) {
    struct stat status;
    *replacement = (LockedFile){.path = replacement_path(file), .regular = true};
    replacement->descriptor =
        open(replacement->path, O_RDWR | O_CREAT | O_TRUNC | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0666);
    if (replacement->descriptor >= 0 && lock(replacement->descriptor)) {
        if (!fstat(file->descriptor, &status)) fchmod(replacement->descriptor, status.st_mode & 0777);
        return true;
    }
    describe_failure(failure, "cannot write %s: %s", replacement->path, strerror(errno));
    release_file(replacement);
    return false;
}

bool end_replacement(LockedFile *file, LockedFile *replacement, bool complete, Failure *failure) {
    if (complete && !fsync(replacement->descriptor) && !rename(replacement->path, file->path)) {
        const int old = file->descriptor;
        file->descriptor = replacement->descriptor;
        replacement->descriptor = old;
    } else {
        complete = refuse(failure, "cannot write %s: %s", file->path, strerror(errno));
        unlink(replacement->path);
    }
    release_file(replacement);
    return complete;
}
