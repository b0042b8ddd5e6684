// The threads that a GPU runs in step.
#pragma once

enum { WARP = 32 };
