// What the C tests share. Those that solve take the device as their first argument.
#pragma once
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "library/solver.h" // before cmocka, which makes a macro of `fail`

#include <cmocka.h>

#define TEST(name) static void name(void **state __attribute__((unused)))
#define LENGTH(array) (sizeof(array) / sizeof *(array))

// A NaN fails.
#define assert_near(got, want, tolerance)                                                                              \
    do {                                                                                                               \
        const double got_ = (double)(got), want_ = (double)(want);                                                     \
        if (!(fabs(got_ - want_) <= (tolerance))) fail_msg("got %.15g, want %.15g", got_, want_);                      \
    } while (0)
#define assert_relative(got, want, tolerance) assert_near(got, want, (tolerance)*fabs(want_))
#define assert_ok(solver, call)                                                                                        \
    do {                                                                                                               \
        if ((call) != TEQ_OK) fail_with(teq_error(solver), __FILE__, __LINE__);                                        \
    } while (0)

// cmocka's own failures do not return either, but its header does not say so.
_Noreturn void fail_with(const char *message, const char *file, int line);

extern const char *test_device;
bool tests_the_cpu(void);

// Ends the program as skipped if this machine lacks the device, or if it is what plain "cpu" tests here.
void choose_test_device(int argc, char **argv);
teq_solver *test_solver(double temperature, teq_rule rule);
// The only sample of a problem, which this frees. It must be ok.
double solve_one(teq_solver *solver, teq_problem *problem);

// Leaves the ladder one stage, so that no later one can make up for it.
void pin_stage(teq_solver *solver, StageKind stage_kind);
// The stage that gave the last solve's only sample its level.
StageKind answering_stage(const teq_solver *solver);

// A seeded generator of its own, so that tests are the same everywhere.
void seed_random(uint64_t seed);
double random_uniform(void);
double log_uniform(double low, double high);
double random_normal(void);
int random_below(int limit);
