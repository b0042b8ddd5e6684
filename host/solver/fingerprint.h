// Hashes that tell whether data or code is the same as before. They guard against accidents, not attacks.
#pragma once
#include <stddef.h>
#include <stdint.h>

uint64_t hash_words(uint64_t hash, const void *bytes, size_t count);
#define HASH_NUMBERS(hash, ...) hash_words(hash, (const double[]){__VA_ARGS__}, sizeof((const double[]){__VA_ARGS__}))
// Of the program or library that holds this code.
uint64_t hash_of_build(void);
