// The noise that start vectors are made of.
#pragma once
#include "base/tile.h"

// Noise is uniform in (-1, 1) and depends on its place and `draw` alone, never on the sample's name.
// One Philox block serves a vector: each lane takes a word times an odd number of its own.
INLINE int32_t noise_word(const uint32_t word[4], int lane) {
    return (int32_t)(word[lane % 4] * (1 + 0x9E3779B8U * (uint32_t)(lane / 4)));
}

INLINE svec s_noise(Index v, int draw) {
    uint32_t word[4];
    random_words(word, v, draw);
    RETURN_LANES(svec, (Step)noise_word(word, l) * (Step)0x1p-31);
}

INLINE dvec d_noise(Index v, int draw) {
    uint32_t word[4];
    random_words(word, v, draw);
    RETURN_LANES(dvec, noise_word(word, l) * 0x1p-31);
}
