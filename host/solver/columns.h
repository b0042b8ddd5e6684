// The table of columns: each field of teq_result, with its name and what asks for it.
#pragma once
#include "solver/ladder.h"

// As teq_columns. With no settings, it lists them all.
size_t list_columns(const Settings *settings, const Problem *problem, teq_column *columns, size_t room);
// A result in which nothing is known: its doubles are NaN, and its counts -1.
teq_result blank_result(void);
// Sets t_eq and the barrier.
void derive_from_e1(teq_result *result);
