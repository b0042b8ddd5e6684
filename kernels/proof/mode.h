// What a proof takes over from a scheme: the level, and its mode. A poor mode costs steps, and cannot make it wrong.
#pragma once
#include "base/modes.h"
#include "grounded/control.h"

// The proof's vectors. The positive vector and its load are not needed once the columns begin.
enum { PROOF_MODE, PROOF_COLUMNS, PROOF_POSITIVE = PROOF_COLUMNS, PROOF_LOAD };

INLINE Proof *proof_of(const Stage *stage, const Tile *t) { return ARRAY(Proof, proof.scalars); }

INLINE void begin_proof(const Stage *stage, Tile *t) {
    if (t->outcome->verdict != VERDICT_OK) return;
    Proof *proof = proof_of(stage, t);
    const Mode *mode = found_modes(stage, t);
    proof->mode_sign = mode[ranked_mode(mode, t->sample->found, 1)].sign;
    proof->suspect = GROUNDED_OWN_VECTORS + PROOF_MODE;
    proof->to_hold = 1;
    grounded_of(stage, t)->held = 0;
    t->sample->sign = 1;
    t->sample->ties_mirrors = false;
    t->sample->phase = PHASE_HOLD;
}

INLINE void keep_lowest_mode(const Stage *stage, Tile *t) {
    const double *share = ARRAY(double, small.coupling);
    EACH_ITEM(v, state_vectors(stage)) {
        dvec sum = d_splat(0);
        for (int mode = 0; mode < t->sample->found; mode++) sum += share[mode] * mode_vector(stage, t, mode)[v];
        user_vector(stage, t, PROOF_MODE)[v] = sum;
    }
}
