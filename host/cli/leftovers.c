// Removes the checkpoints and partial files of a finished job.
// Other jobs may share the folders, so only files that are named after this one's samples are touched.
#include <ctype.h>
#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "session/side_files.h"
#include "support/files.h"

static bool ends_with(const char *name, const char *ending) {
    return strlen(name) > strlen(ending) && strcmp(name + strlen(name) - strlen(ending), ending) == 0;
}

static bool read_number_after(const char *name, const Series *series, bool with_dynamics, uint64_t *number) {
    char *stem = stem_of(series, with_dynamics), *end = NULL;
    const size_t length = strlen(stem);
    if (strncmp(name, stem, length) == 0 && isdigit((unsigned char)name[length]))
        *number = strtoull(name + length, &end, 10);
    free(stem);
    return end && *end == '.';
}

// A checkpoint is named after the task's first member, and the sample's place in its problem or in its stack.
static bool is_of_task(const char *name, const Task *task) {
    uint64_t number = 0;
    if (strstr(name, ".checkpoint") && task->member_count && !task->members->layer.count &&
        read_number_after(name, task->members->series, true, &number)) {
        const Member *member = member_of(task, number);
        return number >= member->offset && is_wanted(member->series, number - member->offset);
    }
    EACH_MEMBER(m, task)
        for (int with_dynamics = 0; with_dynamics < 2; with_dynamics++)
            if (read_number_after(name, m->series, with_dynamics, &number) && is_wanted(m->series, number)) return true;
    return false;
}

static void sweep_folder(const Session *s, const char *path) {
    DIR *folder = path ? opendir(path) : NULL;
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (!ends_with(entry->d_name, ".part") && !ends_with(entry->d_name, ".checkpoint")) continue;
        bool is_own = false;
        for (size_t i = 0; !is_own && i < s->task_count; i++) is_own = is_of_task(entry->d_name, &s->tasks[i]);
        char *leftover = formatted("%s/%s", path, entry->d_name);
        if (is_own) remove_unless_held(leftover);
        free(leftover);
    }
    if (folder) closedir(folder);
}

void remove_leftovers(const Session *s) {
    sweep_folder(s, s->options->vectors);
    sweep_folder(s, s->options->curves);
    sweep_folder(s, s->options->export);
    sweep_folder(s, s->options->checkpoint);
}
