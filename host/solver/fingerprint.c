// Hashes data, and the build itself.
// The build is known by the ID that the linker leaves in a note.
#include "solver/fingerprint.h"

#include <link.h>
#include <stdbool.h>
#include <string.h>

static uint64_t mix(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * UINT64_C(0x9E3779B97F4A7C15); // 2^64 over the golden ratio
    return hash ^ hash >> 32;
}

uint64_t hash_words(uint64_t hash, const void *bytes, size_t count) {
    const char *at = bytes;
    uint64_t word;
    hash = mix(hash, count);
    for (; count >= sizeof word; at += sizeof word, count -= sizeof word) {
        memcpy(&word, at, sizeof word);
        hash = mix(hash, word);
    }
    for (; count; count--) hash = mix(hash, (unsigned char)*at++);
    return hash;
}

static bool holds_this_code(const struct dl_phdr_info *object) {
    const uintptr_t place = (uintptr_t)hash_of_build - object->dlpi_addr;
    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < object->dlpi_phdr + object->dlpi_phnum; part++)
        if (part->p_type == PT_LOAD && place >= part->p_vaddr && place < part->p_vaddr + part->p_memsz) return true;
    return false;
}

static int hash_notes(struct dl_phdr_info *object, size_t size, void *user) {
    uint64_t *hash = user;
    (void)size;
    if (!holds_this_code(object)) return 0;
    for (const ElfW(Phdr) *part = object->dlpi_phdr; part < object->dlpi_phdr + object->dlpi_phnum; part++)
        if (part->p_type == PT_NOTE) // NOLINTNEXTLINE(performance-no-int-to-ptr): the loader gives it as a number
            *hash = hash_words(*hash, (const void *)(object->dlpi_addr + part->p_vaddr), part->p_memsz);
    return 1;
}

uint64_t hash_of_build(void) {
    uint64_t hash = 0;
    dl_iterate_phdr(hash_notes, &hash);
    return hash;
}
