// How much memory this process may still take, on Linux.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "runtime/device.h"

// The number after `key` in a file, or `otherwise`.
static size_t read_number(const char *folder, const char *name, const char *key, size_t otherwise) {
    char path[1200], line[256];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "r");
    size_t number = otherwise;
    while (file && fgets(line, sizeof line, file)) {
        if (strncmp(line, key, strlen(key)) != 0) continue;
        char *end;
        const size_t value = strtoull(line + strlen(key), &end, 10);
        if (end != line + strlen(key)) number = value;
        break;
    }
    if (file) fclose(file);
    return number;
}

static size_t least(size_t x, size_t y) { return x < y ? x : y; }

// The least that a cgroup and its ancestors leave. Cached files count as free.
static size_t cgroup_room(const char *group, bool unified) {
    const char *root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    char folder[1100];
    snprintf(folder, sizeof folder, "%s%s/", root, group);
    size_t room = SIZE_MAX;
    for (char *slash; (slash = strrchr(folder + strlen(root), '/'));) {
        *slash = 0;
        const size_t limit = read_number(folder, unified ? "memory.max" : "memory.limit_in_bytes", "", SIZE_MAX);
        const size_t used = read_number(folder, "memory.stat", unified ? "anon " : "total_rss ", 0);
        room = least(room, limit - least(limit, used));
    }
    return room;
}

size_t shared_host_memory(void) {
    const size_t physical = (size_t)sysconf(_SC_PHYS_PAGES) * (size_t)sysconf(_SC_PAGESIZE);
    size_t room = read_number("/proc", "meminfo", "MemAvailable:", physical / 1024) * 1024;
    char line[1024];
    FILE *groups = fopen("/proc/self/cgroup", "r");
    while (groups && fgets(line, sizeof line, groups)) {
        line[strcspn(line, "\n")] = 0;
        const char *legacy = strstr(line, ":memory:");
        if (legacy) room = least(room, cgroup_room(legacy + strlen(":memory:"), false));
        if (strncmp(line, "0::", 3) == 0) room = least(room, cgroup_room(line + 3, true));
    }
    if (groups) fclose(groups);
    return room;
}

size_t free_host_memory(void) {
    size_t room = shared_host_memory();
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        room = least(room,
                     limit.rlim_cur - least(limit.rlim_cur, read_number("/proc/self", "status", "VmSize:", 0) * 1024));
    return room;
}
