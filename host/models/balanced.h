// A chain that is in balance, by the logarithms of its weights and conductances: the step between rates and a problem.
#pragma once
#include "models/pairs.h"

typedef struct {
    int32_t states;
    int64_t edges;
    double *log_weight, *log_conductance;
    int (*ends)[2];
    double uncertainty; // these two as in Network
    teq_imbalance imbalance;
} Balanced;

// The chain that the rates are, within their rounding; or the likeliest behind them. Either way, free the result.
teq_status balance_chain(const Rates *rates, Balanced *chain, Error *error);
teq_status estimate_chain(const Rates *rates, teq_data data, double tolerance, Balanced *chain, Error *error);
// The second, for rates that have been paired. It sets the chain's two logarithms and its imbalance.
teq_status estimate_pairs(const Rates *rates, const Pairs *pairs, teq_data data, double tolerance, Balanced *chain,
                          Error *error);
// Makes the problem if `status` is TEQ_OK, and frees the chain.
teq_status pose_balanced(teq_status status, Balanced *chain, Problem **problem, Error *error);
