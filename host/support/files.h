// Files that are whole or absent, and have one writer.
#pragma once
#include "support/support.h"

// Sets errno if it fails.
bool write_all(int descriptor, const void *bytes, size_t count);
// Writes the head and then the body under no name or another, and then names that.
bool write_file(const char *path, const void *head, size_t head_bytes, const void *body, size_t body_bytes,
                Failure *failure);
// For what a killed job has left. A file that is being written is locked, and stays.
void remove_unless_held(const char *path);
// Makes the folder and its parents, and checks that it can be written to.
bool make_folder(const char *path, Failure *failure);

// A file that this process alone may write.
typedef struct {
    char *path; // with links resolved
    int descriptor;
    bool regular; // a pipe or a device is only written to
} LockedFile;

// With `read_only` nothing is made or locked, and a missing file leaves the descriptor at -1.
bool hold_file(LockedFile *file, const char *path, bool read_only, Failure *failure);
void release_file(LockedFile *file);
// A new, held file beside this one; then either it takes that one's place, or it is removed.
bool begin_replacement(const LockedFile *file, LockedFile *replacement, Failure *failure);
bool end_replacement(LockedFile *file, LockedFile *replacement, bool complete, Failure *failure);
