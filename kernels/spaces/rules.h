// The rate rules, as conductances between two states.
#pragma once
#include "base/sums.h"

// A state's `boltzmann` value is its weight w, or the root of w under the symmetric rule. The conductance
// c_xy = w_x W(x -> y) then needs no exponential, and no product that could overflow.
#define DEFINE_RULES(weight, conductance, type, least, most)                                                           \
    INLINE type weight(type boltzmann, Rule rule) {                                                                    \
        return rule == RULE_SYMMETRIC ? boltzmann * boltzmann : boltzmann;                                             \
    }                                                                                                                  \
    INLINE type conductance(type x, type y, Rule rule) {                                                               \
        if (rule == RULE_METROPOLIS) return least(x, y);                                                               \
        return rule == RULE_GLAUBER ? least(x, y) * (most(x, y) / (x + y)) : x * y;                                    \
    }
DEFINE_RULES(s_weight, s_conductance, svec, s_lighter, s_max)
DEFINE_RULES(d_weight, d_conductance, dvec, d_lighter, d_max)
DEFINE_RULES(weight_of, conductance_of, double, lighter, larger)

// Makes the rule a constant within a hot loop.
#define WITH_RULE(body, ...)                                                                                           \
    do {                                                                                                               \
        switch (stage->space.rule) {                                                                                   \
        case RULE_METROPOLIS: body(__VA_ARGS__, RULE_METROPOLIS); break;                                               \
        case RULE_GLAUBER: body(__VA_ARGS__, RULE_GLAUBER); break;                                                     \
        case RULE_SYMMETRIC: body(__VA_ARGS__, RULE_SYMMETRIC); break;                                                 \
        }                                                                                                              \
    } while (0)
