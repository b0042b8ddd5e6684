"""Whether the errors of estimates hold, and how long they take. Name the parts to run; all take about 20 minutes."""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from known_barriers import Known, deceptive, deep_valleys, ferromagnets, rings, uncoupled
from numpy.typing import NDArray
from running import Run, teq

FLAGGED = (0, 3)
TEMPERATURES = "0.2:0.7:0.1"
OTHER_MODELS = [
    "sk -N 18 -T 0.1,0.2,0.5 --field 0.3,1",
    "sk -N 17,18 -T 0.15,0.5 --disorder bimodal --rule glauber",
    "sk -N 18 -T 0.2,0.5 --mean 2 --field 0,0.3",
    "lattice --shape 4x4,3x6 -T 0.2,0.5 --field 0,1",
    "lattice --shape 4x4,3x6 -T 0.15,0.5 --disorder bimodal",
    "lattice --shape 18 -T 0.2,0.5 --rule glauber --field 0,0.5",
]


def report(name: str, runs: list[Run], truth: NDArray[np.float64]) -> None:
    rows = [row for run in runs for row in run.rows()]
    counts = np.array([row["status"] == "estimate" for row in rows]) & np.isfinite(truth)
    barrier, error = (np.array([float(row[key] or "nan") for row in rows]) for key in ("barrier", "rel_error"))
    miss, error = (barrier - truth)[counts], error[counts]
    print(
        f"{name}: {counts.sum()} samples, and {len(rows) - counts.sum()} flagged;",
        f"{np.mean(abs(miss) <= error):.1%} within their error, the worst at {max(abs(miss) / error):.2f} times it;",
        f"stated {np.mean(error**2) ** 0.5:.4f} rms, true {np.mean(miss**2) ** 0.5:.4f}, bias {miss.mean():+.4f}",
        flush=True,
    )


def against_solver(name: str, jobs: list[str], options: argparse.Namespace) -> None:
    runs, truth = [], []
    for job in jobs:
        words = [*job.split(), "--seed", options.seed, "--device", options.device]
        truth += [
            float(row["barrier"]) if row["status"] == "ok" else np.nan for row in teq(*words, statuses=FLAGGED).rows()
        ]
        runs.append(teq(*words, "--estimate", statuses=FLAGGED))
    report(name, runs, np.array(truth))


def exact(options: argparse.Namespace) -> None:
    against_solver("SK", [f"sk -N 16:24:2 -T {TEMPERATURES} --samples {round(35 * options.scale)}"], options)


def others(options: argparse.Namespace) -> None:
    against_solver("Other models", [f"{job} --samples {round(20 * options.scale)}" for job in OTHER_MODELS], options)


def against_known(name: str, cases: Iterator[Known], options: argparse.Namespace) -> None:
    runs, truth = [], []
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder) / "couplings.npy", case.couplings)
            job = ["ising", path, "-T", case.temperature, "--rule", case.rule, "--device", options.device]
            runs.append(teq(*job, "--estimate", "--max-iter", options.max_iter, statuses=FLAGGED))
        truth += case.barriers
        found = (
            f"{float(row['barrier'] or 'nan'):.3f}({row['rel_error']}, {row['status']})" for row in runs[-1].rows()
        )
        pairs = ", ".join(f"{got} for {wanted:.3f}" for got, wanted in zip(found, case.barriers, strict=True))
        print(f"  {case.name}, T = {case.temperature}, {runs[-1].seconds:.0f} s: {pairs}", flush=True)
    report(name, runs, np.array(truth))


def speed(options: argparse.Namespace) -> None:
    for spins, temperature in ((40, 0.5), (64, 0.25)):
        job = ["sk", "-N", spins, "-T", temperature, "--estimate", "--threads", 1, "--device", options.device]
        runs = [teq(*job, "--first", sample, statuses=FLAGGED) for sample in range(round(15 * options.scale))]
        seconds, peaks = sorted(run.seconds for run in runs), sorted(run.peak_bytes / 2**20 for run in runs)
        print(
            f"N = {spins}, T = {temperature}: a median of {statistics.median(seconds):.1f} s,",
            f"from {seconds[0]:.1f} to {seconds[-1]:.1f};",
            f"{statistics.median(peaks):.0f} MiB, and {peaks[-1]:.0f} at most;",
            f"{sum(run.rows()[0]['status'] != 'estimate' for run in runs)} of {len(runs)} flagged",
            flush=True,
        )


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "exact": exact,
    "others": others,
    "uncoupled": lambda options: against_known("Uncoupled", uncoupled(round(3 * options.scale), options.seed), options),
    "rings": lambda options: against_known("Glauber's ring", rings(round(3 * options.scale), options.seed), options),
    "ferromagnets": lambda options: against_known("Ferromagnets", ferromagnets(), options),
    "valleys": lambda options: against_known("Valleys", deep_valleys(round(3 * options.scale), options.seed), options),
    "deceptive": lambda options: against_known(
        "Deceptive", deceptive(round(10 * options.scale), options.seed), options
    ),
    "speed": speed,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--scale", type=float, default=1, help="multiply the numbers of samples by this")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--max-iter", type=int, default=4000, help="for the samples with known barriers [4000]")
    parser.add_argument("--device", default="cpu")
    options = parser.parse_args()
    for part in options.parts or PARTS:
        PARTS[part](options)


if __name__ == "__main__":
    main()
