// What the ensembles of SK samples share.
#pragma once
#include "models/random.h"
#include "teq.h"

// The symmetric matrix J = mean / (N - 1) + g / sqrt(N - 1), with no fields. N is the stream's size.
void draw_couplings(const Stream *stream, teq_disorder disorder, double mean, double *coupling);
