// The observable whose curve a problem has.
#pragma once
#include "models/problem.h"

// Copies any values.
teq_status set_observable(Problem *problem, Observable observable, Error *error);
