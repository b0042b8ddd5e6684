// Denormals are slow and carry nothing that the solver needs. Passes flush them, and leave the caller's mode as it was.
#pragma once
#include <stdint.h>

typedef uint64_t FloatMode;

#if defined(__x86_64__)
#include <xmmintrin.h>

static inline void restore_float_mode(FloatMode mode) { _mm_setcsr((unsigned)mode); }

static inline FloatMode flush_denormals(void) {
    const FloatMode mode = _mm_getcsr(), flush_results_and_inputs = 0x8040;
    restore_float_mode(mode | flush_results_and_inputs);
    return mode;
}
#elif defined(__aarch64__)
static inline void restore_float_mode(FloatMode mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode) : "memory"); }

static inline FloatMode flush_denormals(void) {
    FloatMode mode;
    __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
    restore_float_mode(mode | 1 << 24);
    return mode;
}
#else
static inline void restore_float_mode(FloatMode mode) { (void)mode; }
static inline FloatMode flush_denormals(void) { return 0; }
#endif
