// A checkpoint on disk: a header, the levels so far, the trail, the batch's memory, and a hash of them all.
#pragma once
#include <stdio.h>

#include "backend.h"

enum { LONGEST_PATH = 4096 };

typedef struct {
    char path[LONGEST_PATH];
    uint64_t identity;
    StageKind stage_kind;

    double *levels; // as the earlier stages left them
    int level_count;
    uint8_t *trail;
    size_t stops;

    Backend *backend;
    char *memory; // on the device
    size_t bytes;
} Snapshot;

typedef enum {
    SNAPSHOT_TORN,
    SNAPSHOT_FOREIGN,
    SNAPSHOT_OF_EARLIER_STAGE,
    SNAPSHOT_OF_LATER_STAGE,
    SNAPSHOT_OWN,
} SnapshotState;

// Checks all of the file. From one that is its own, the snapshot takes the levels and the trail.
SnapshotState examine_snapshot(Snapshot *snapshot, FILE *file);
// After that, reads the memory back.
bool restore_snapshot(const Snapshot *snapshot, FILE *file);
// Under another name first, so that the last one stands until this is whole. Returns 0, or an errno.
int save_snapshot(const Snapshot *snapshot);
// Until any that an earlier run is still writing is whole.
void wait_for_snapshot(const char *path);
void remove_snapshot(const char *path);
