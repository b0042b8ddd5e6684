// How a GPU makes a sample's energies for itself, so that the host need not fill in and copy a whole table.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef enum {
    DRAW_NOTHING, // the host fills in the input
    DRAW_FIELD,   // a random potential, as base/field.h says
    DRAW_NORMALS, // an independent energy for each state
    DRAW_SETS,    // a sum over all sets of `order` spins, whose couplings the host draws
} DrawingKind;

typedef struct {
    DrawingKind kind;
    int order;
    size_t couplings;  // of a sample, in the order of their sets as binary numbers; 0 where its number is all it needs
    size_t slab_bytes; // that the drawing works in

    // Of normals.
    uint64_t seed;
    uint32_t stream; // the second word of Philox's counter
    double deviation;
} Drawing;
