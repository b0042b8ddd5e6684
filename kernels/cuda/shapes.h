// The sizes that the kernels are built for. This is plain C, as a plan needs them where there is no CUDA.
#pragma once

enum { GPU_TILE_STATES = 1 << 13, GPU_BIN_BYTES = 20, GPU_FLOAT_BIN_BYTES = 12 };
enum { SLOT_THREADS = 8 };          // for each row of an elimination
enum { MOST_NODES_OF_A_WARP = 64 }; // an elimination of more basins takes a block

// The threads of a resident kernel that a multiprocessor's registers hold: 128 for each in floats, and 256 in doubles.
enum { THREADS_IN_FLOATS = 512, THREADS_IN_DOUBLES = 256 };
