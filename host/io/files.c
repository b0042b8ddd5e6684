// Atomic writes and locks.
#include "io/files.h"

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

bool write_file(const char *path, const void *head, size_t head_bytes, const void *body, size_t body_bytes,
                Failure *failure) {
    char *partial = formatted("%s.%ld.part", path, (long)getpid());
    const int descriptor = open(partial, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool written =
        descriptor >= 0 && write_all(descriptor, head, head_bytes) && write_all(descriptor, body, body_bytes);
    if (descriptor >= 0 && close(descriptor)) written = false;
    if (!written || rename(partial, path)) {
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

// Some cluster file systems have no locks, and the job should still run there.
static bool lock(int descriptor) { return flock(descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

bool hold_file(Held *file, const char *path, bool only_look, Failure *failure) {
    struct stat named, opened;
    const bool exists = stat(path, &named) == 0;
    *file = (Held){.descriptor = -1, .regular = !exists || S_ISREG(named.st_mode)};
    if (only_look && !(exists && file->regular)) return true;
    file->descriptor = open(path,
                            O_CLOEXEC | (only_look       ? O_RDONLY
                                         : file->regular ? O_RDWR | O_CREAT | O_APPEND
                                                         : O_WRONLY),
                            0666);
    if (file->descriptor < 0) return refuse(failure, "cannot write %s: %s", path, strerror(errno));
    if (!(file->path = realpath(path, NULL))) file->path = formatted("%s", path);
    if (only_look || !file->regular) return true;
    // A writer that has just replaced the file holds the new one.
    if (lock(file->descriptor) && !fstat(file->descriptor, &opened) && !stat(path, &named) &&
        opened.st_ino == named.st_ino)
        return true;
    return refuse(failure, "%s is locked: another teq is writing to it", path);
}

void release_file(Held *file) {
    if (file->path) close(file->descriptor);
    free(file->path);
    *file = (Held){.descriptor = -1};
}

bool begin_replacement(const Held *file, Held *replacement, Failure *failure) {
    struct stat status;
    *replacement = (Held){.path = formatted("%s.teq-part", file->path), .regular = true};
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

bool end_replacement(Held *file, Held *replacement, bool complete, Failure *failure) {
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
