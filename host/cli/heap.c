// Reading a chain touches many arrays once each. With small pages, their faults are a fifth of the time for 1e4 states.
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "cli/commands.h"

enum { HUGE_PAGE = 2 << 20, HEAP_BYTES = 15 * HUGE_PAGE };

void keep_heap_in_huge_pages(void) {
#if defined(M_TRIM_THRESHOLD) && defined(MADV_HUGEPAGE)
    mallopt(M_MMAP_THRESHOLD, HEAP_BYTES + HUGE_PAGE);
    mallopt(M_TRIM_THRESHOLD, 2 * HEAP_BYTES);
    char *heap = malloc(HEAP_BYTES);
    if (heap) madvise(heap + -(uintptr_t)heap % HUGE_PAGE, HEAP_BYTES - HUGE_PAGE, MADV_HUGEPAGE);
    free(heap);
#endif
}
