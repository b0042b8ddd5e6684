// Which of the user's own samples are of one ensemble, where no --label says so.
#pragma once
#include "stats/catalog.h"

typedef struct {
    const Series *kept_apart;   // NULL, or one stack that was
    const Series *maybe_unlike; // NULL, or a file whose size was pooled from several collections of results
} Pooling;

// Files of one sample each are pooled. A stack is an ensemble of its own, and so gets its own group wherever its size
// has other samples.
Pooling separate_ensembles(const Catalog *catalog);
