// The figures of teq bench as text: on the screen, and as the page that a user sends to the authors.
#pragma once
#include <stdio.h>

#include "stats/json.h"

void print_measured_device(FILE *out, json_object *device);
// With the machine, and all the devices so far. It replaces only an earlier report.
bool write_report(const char *path, json_object *devices, Failure *failure);
