// Why a job does not run on all the devices that it might have.
#pragma once

// Starts as zeros. Each note begins with "; ", so that the text can follow the names of the devices in use.
typedef struct {
    char text[2048];
} Notes;

// One that is there already is not repeated.
void add_note(Notes *notes, const char *format, ...) __attribute__((format(printf, 2, 3)));
