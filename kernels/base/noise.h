// The noise that start vectors are made of.
#pragma once
#include "base/tile.h"

// Noise is uniform in (-1, 1) and depends on its place and `draw` alone, never on the sample's name.
// One Philox block serves a vector, or a run of them: each lane takes a word times an odd number of its own.
INLINE int32_t noise_word(const uint32_t word[4], unsigned lane) {
    return (int32_t)(word[lane % 4] * (1 + 0x9E3779B8U * (lane / 4)));
}

INLINE svec s_noise_from(const uint32_t word[4], unsigned first_lane) {
    RETURN_LANES(svec, (Step)noise_word(word, first_lane + l) * (Step)0x1p-31);
}

INLINE svec s_noise(Index v, int draw) {
    uint32_t word[4];
    random_words(word, v, draw);
    return s_noise_from(word, 0);
}

INLINE dvec d_noise(Index v, int draw) {
    uint32_t word[4];
    random_words(word, v, draw);
    RETURN_LANES(dvec, noise_word(word, l) * 0x1p-31);
}
