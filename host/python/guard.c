// Keeps a ledger of the blocks that guarded work holds. The linker sends the extension's calls of free and realloc
// here.
#include "python/guard.h"

#include <malloc.h>
#include <pthread.h>
#include <search.h>
#include <setjmp.h>
#include <stdint.h>

#include "support/support.h"

enum { LISTED_BLOCKS = 64 }; // which is all that a small call holds

typedef struct Guard {
    jmp_buf escape;
    void *listed[LISTED_BLOCKS];
    int listed_count;
    void *tree; // of the others
    struct Guard *outer;
} Guard;

// A thread's first use of _Thread_local storage in a module would itself need memory.
static pthread_key_t innermost;

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void __real_free(void *block);
void *__real_realloc(void *block, size_t size);

static int compare_blocks(const void *x, const void *y) {
    return ((uintptr_t)x > (uintptr_t)y) - ((uintptr_t)x < (uintptr_t)y);
}

static void forget_in(Guard *guard, const void *block) {
    for (int i = guard->listed_count - 1; i >= 0; i--)
        if (guard->listed[i] == block) {
            guard->listed[i] = guard->listed[--guard->listed_count];
            return;
        }
    tdelete(block, &guard->tree, compare_blocks);
}

static void forget(const void *block) {
    for (Guard *guard = pthread_getspecific(innermost); block && guard; guard = guard->outer) forget_in(guard, block);
}

void __wrap_free(void *block) {
    forget(block);
    __real_free(block);
}

void *__wrap_realloc(void *block, size_t size) {
    void *moved = __real_realloc(block, size);
    if (moved) forget(block);
    return moved;
}

static void note_block(void *block) {
    Guard *guard = pthread_getspecific(innermost);
    if (!guard) return;
    if (!block) longjmp(guard->escape, 1);
    if (guard->listed_count < LISTED_BLOCKS)
        guard->listed[guard->listed_count++] = block;
    else
        tsearch(block, &guard->tree, compare_blocks); // with no room for that, the block is merely not noted
}

static void keep_block(void *block) { (void)block; }

static bool run_until_escape(Guard *guard, void (*work)(void *), void *argument) {
    if (setjmp(guard->escape)) return false;
    work(argument);
    return true;
}

bool run_guarded(void (*work)(void *), void (*abandon)(void *), void *argument) {
    Guard guard = {.outer = pthread_getspecific(innermost)};
    const locale_t locale = uselocale((locale_t)0);
    if (pthread_setspecific(innermost, &guard)) return false;
    const bool is_done = run_until_escape(&guard, work, argument);
    if (!is_done && abandon) abandon(argument);
    pthread_setspecific(innermost, guard.outer);
    tdestroy(guard.tree, is_done ? keep_block : __real_free);
    if (is_done) return true;
    for (int i = 0; i < guard.listed_count; i++) __real_free(guard.listed[i]);
    uselocale(locale);
    malloc_trim(0);
    return false;
}
// NOLINTEND(bugprone-reserved-identifier)

static bool has_key;

// Before the CUDA runtime's constructors, which may call free.
__attribute__((constructor(101))) static void make_key(void) { has_key = pthread_key_create(&innermost, NULL) == 0; }

bool set_up_guards(void) {
    watch_memory(note_block);
    return has_key;
}
