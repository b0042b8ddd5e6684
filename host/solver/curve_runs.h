// The host's side of the runs that curves are made from. A device takes a segment of steps for a whole batch. The host
// then collects the coefficients, and says which samples go on.
#pragma once
#include "curves/curve.h"
#include "solver/answers.h"

#define CURVE_TOLERANCE 1e-6 // of C(t), of the slow share, and of a relaxation beside its range
#define CURVE_GOAL 1e-9      // for a run's own bound, which leaves the rest to rounding and to the short sum
// Times the difference of two runs, for the error of either. It is large, as two may agree by chance.
#define SECOND_RUN_MARGIN 100

// One sample's run so far.
typedef struct {
    bool takes_part;
    Sample *sample; // the host's copy
    CurveStep *step;
    int steps;

    double misfit; // of its last Gauss rule, for a start

    // Over all its runs.
    int products;
    Verdict verdict;

    // Its answer. A judge leaves the levels in `values` as they are.
    teq_result *result;
    double *values;
} Track;

typedef struct {
    Driver *driver;
    const Problem *problem;
    const Settings *settings;
    int count, threads;
    Track *track;
    Sample *samples;
    CurveStep *segments;
    _Atomic bool lacks_memory;
} CurveRuns;

// For a sample whose run waits: true if it is to go on, with the goals that this has set. `findings` has an item for
// each sample of the batch. It is called from several threads at once.
typedef bool Judge(CurveRuns *runs, int index, void *findings);

// Finds the weights, for the samples `member` of the chunk. Close the runs in any case.
bool open_curve_runs(CurveRuns *runs, Chunk *chunk, const int *member);
void close_curve_runs(CurveRuns *runs);
// False once memory has run out, the device has failed, or the caller has asked to stop.
bool are_runs_alive(const CurveRuns *runs);

// These act on the samples that take part, and whose verdict is ok.
void shake_weights_of(CurveRuns *runs, int draw);
void pose_component_of(CurveRuns *runs, int component);
// Leaves each with the mean of f after each number of jumps as its steps.
void advance_starts(CurveRuns *runs, int expected_jumps);
void run_lanczos(CurveRuns *runs, int component, Judge *judge, void *findings);

// Whether the run may take another segment. If not, the sample has run out of iterations.
bool may_run_on(const CurveRuns *runs, Track *track);
// The run's Gauss rule, with rates in the problem's own unit. Otherwise it has ended the sample, or the runs.
bool take_gauss_rule(CurveRuns *runs, Track *track, Terms *rule);
// Writes the sample's values at the times, and its short sum. `error` is that of the curve, and `limit` its end.
// Flags the sample if that is not within the tolerance, times `range`.
void keep_curve(CurveRuns *runs, Track *track, const Curve *curve, double limit, double range, double error);
