// Prints the JSON of teq bench as tables.
#include "cli/bench_page.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/utsname.h>
#include <time.h>

#include "support/files.h"
#include "teq.h"

#define REPORT_TITLE "teq bench report\n"

static void print_table(FILE *out, json_object *device, const char *key, const char *title) {
    json_object *list = json_object_object_get(device, key);
    if (!list || json_object_array_length(list) == 0) return;
    fprintf(out, "\n%s\n", title);
    for (size_t i = 0; i < json_object_array_length(list); i++)
        for (int heading = i == 0; heading >= 0; heading--) {
            json_object_object_foreach(json_object_array_get_idx(list, i), name, value) {
                if (heading || !json_object_is_type(value, json_type_double))
                    fprintf(out, "%22s", heading ? name : value ? json_object_get_string(value) : "does not fit");
                else
                    fprintf(out, json_object_get_double(value) < 1e5 ? "%22.5g" : "%22.3g",
                            json_object_get_double(value));
            }
            fputc('\n', out);
        }
}

static const char *text_at(json_object *device, const char *key) {
    return json_object_get_string(json_object_object_get(device, key));
}

void print_measured_device(FILE *out, json_object *device) {
    const char *name = text_at(device, "device"), *failure = text_at(device, "failure");
    fprintf(out, "\n== %s: ", name);
    if (failure)
        fprintf(out, "FAILED: %s\n", failure);
    else
        fprintf(out, "the known cases come out right%s\n",
                strncmp(name, "cuda", 4) == 0 ? ", and the kernels agree with the CPU" : "");
    if (text_at(device, "host")) fprintf(out, "Its host is %s\n", text_at(device, "host"));
    print_table(out, device, "sk", "SK at T = 0.5, to 1e-8, disorder included");
    print_table(out, device, "walk", "The walk at T = 1, to 1e-8, potential included");
    print_table(out, device, "jobs", "Other jobs on spins, at T = 0.5");
    print_table(out, device, "bandwidth", "Memory bandwidth");
    print_table(out, device, "operator", "The operator on one sample, counting each array once");
    print_table(out, device, "stored", "Matrix-free against a stored matrix");
    print_table(out, device, "batches", "SK at N = 12, by the samples in one call");
}

// The rest of a file's first line that begins with `key`.
static void print_fact(FILE *out, const char *title, const char *path, const char *key) {
    char line[256] = "";
    bool found = false;
    FILE *file = fopen(path, "r");
    while (file && !found && fgets(line, sizeof line, file)) found = strncmp(line, key, strlen(key)) == 0;
    if (file) fclose(file);
    const char *value = found ? line + strlen(key) + strspn(line + strlen(key), " \t\"") : "not found";
    fprintf(out, "%-15s%.*s\n", title, (int)strcspn(value, "\"\n"), value);
}

// Nothing here names the machine or its user.
static void print_machine(FILE *out) {
    char date[16] = "";
    struct tm now;
    strftime(date, sizeof date, "%Y-%m-%d", gmtime_r(&(time_t){time(NULL)}, &now));
    struct utsname system = {0};
    uname(&system);
    fprintf(out, "\n%-15s%s (%s)\n%-15s%s\n", "teq", teq_version(), teq_build(), "Date", date);
    print_fact(out, "System", "/etc/os-release", "PRETTY_NAME=");
    fprintf(out, "%-15s%s %s\n", "Linux", system.release, system.machine);
    print_fact(out, "Memory", "/proc/meminfo", "MemTotal:");
    print_fact(out, "NVIDIA driver", "/proc/driver/nvidia/version", "NVRM version:");
    teq_solver *solver = must_have(teq_solver_new());
    if (teq_gpu_count(solver) == 0) fprintf(out, "%-15s%s\n", "No GPU", teq_error(solver));
    teq_solver_free(solver);
}

static bool may_replace(const char *path) {
    struct stat status;
    if (stat(path, &status) != 0) return true;
    char start[sizeof REPORT_TITLE] = "";
    FILE *file = S_ISREG(status.st_mode) ? fopen(path, "r") : NULL;
    const bool is_ours = file && (!fgets(start, sizeof start, file) || strcmp(start, REPORT_TITLE) == 0);
    if (file) fclose(file);
    return is_ours;
}

bool write_report(const char *path, json_object *devices, Failure *failure) {
    if (!may_replace(path)) return refuse(failure, "--report: %s is there already, and is no report", path);
    char *page = NULL;
    size_t bytes = 0;
    FILE *out = must_have(open_memstream(&page, &bytes));
    print_machine(out);
    for (size_t i = 0; i < json_object_array_length(devices); i++)
        print_measured_device(out, json_object_array_get_idx(devices, i));
    fclose(out);
    const bool written = write_file(path, REPORT_TITLE, strlen(REPORT_TITLE), must_have(page), bytes, failure);
    free(page);
    return written;
}
