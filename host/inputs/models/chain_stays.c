// Finds the diagonal of the transition matrix that is solved.
#include "inputs/models/chain_stays.h"

#include <math.h>
#include <stdlib.h>

#include "inputs/models/chain_sums.h"

// Of the state whose entries begin at `*entry`, which is moved past them. A stay is what the hops leave over. Where the
// file's own agrees with that, it has the more digits.
static double stay_of(const Links *links, const Entry **entry, ChainKind kind) {
    double given = 0, hops = 0, rounding = FLOAT_ERROR;
    const int32_t state = (*entry)->row;
    for (; *entry < links->entries + links->count && (*entry)->row == state; ++*entry) {
        if ((*entry)->column == state)
            given += (*entry)->value;
        else
            hops += (*entry)->value;
        rounding += rounding_of(links->precision, (*entry)->value);
    }
    if (kind == KIND_COUNTS) return given / (given + hops);
    return fabs(1 - hops - given) <= rounding ? given : fmax(1 - hops, 0);
}

// By interlacing, k + 1 states that stay with a chance of 1 - s or more put k eigenvalues beside the first at 1 - 2 s
// or above. No negative one then has a larger modulus.
static bool may_alternate(const double *stay, size_t states, size_t absorbing, int levels) {
    double least = 1;
    size_t sticky = 0;
    for (size_t x = 0; x < states; x++) least = fmin(least, stay[x]);
    for (size_t x = 0; x < states; x++) sticky += stay[x] >= 1 - least;
    return least < 0.5 && sticky < absorbing + (size_t)levels + 1;
}

double *find_stays(const Links *links, ChainKind kind, const StateSets *sets, int levels) {
    const size_t absorbing = sets->count[SET_ABSORBING];
    if (kind == KIND_RATES || (absorbing && levels == 1)) return NULL; // the slowest decay has the largest modulus
    double *stay = zeroed(links->states, sizeof *stay);
    for (const Entry *entry = links->entries; entry < links->entries + links->count;) {
        const int32_t state = entry->row;
        stay[state] = stay_of(links, &entry, kind);
    }
    for (size_t i = 0; i < absorbing; i++) stay[sets->state[SET_ABSORBING][i]] = 1;
    if (may_alternate(stay, links->states, absorbing, levels)) return stay;
    free(stay);
    return NULL;
}

bool is_jump_chain(const Input *input) {
    for (size_t x = 0; input->stays && x < teq_problem_states(input->chain); x++)
        if (input->stays[x] > 0) return false;
    return input->stays != NULL;
}

bool check_aperiodic(const Input *input, teq_solver *solver, Failure *failure) {
    if (!is_jump_chain(input)) return true;
    teq_problem *cover;
    const teq_status status = teq_problem_double_cover(solver, input->chain, input->stays, &cover);
    teq_problem_free(cover);
    return !status || refuse_for(status, failure, "%s%s", teq_error(solver),
                                 status == TEQ_INVALID ? "; --kind rates solves it in continuous time" : "");
}
