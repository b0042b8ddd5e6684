// The passage of a chain that need not be in detailed balance, which the host finds by itself.
#pragma once
#include "runtime/plan.h"

extern const Method DRIVEN_METHOD;
