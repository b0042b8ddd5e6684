"""Estimates against a rejection-free simulation: their barriers, and their times to the same error on one thread."""

import argparse
import math
import subprocess
import time
from dataclasses import dataclass

import numpy as np
import scipy.linalg
from numpy.typing import NDArray
from running import PROGRAM, teq

TOLERANCE = 0.05  # at 95%
TRAJECTORIES = 32
RECORD = np.dtype([("state", "u8"), ("time", "f8")])
GRID = 8  # times in a t_eq
SETTLING, EARLY_LAG, LATE_LAG = 2 * GRID, GRID // 2, GRID
RECORDS_A_GRID_TIME = 4
TRUSTED_LENGTH = 20  # times t_eq, of each trajectory
LONGEST = 400
Floats = NDArray[np.float64]


@dataclass
class Simulation:
    seconds: float  # to reach TOLERANCE, with no time for the analysis
    barrier: float = math.nan
    error: float = math.nan


def trajectories(job: list[object], steps: int, records: int, run: int) -> tuple[NDArray[np.void], float]:
    start = time.perf_counter()
    command = [PROGRAM.with_name("teq-simulate"), *job, steps, records, run]
    output = subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout
    return np.frombuffer(output, RECORD).reshape(TRAJECTORIES, records), time.perf_counter() - start


def correlations(trajectory: NDArray[np.void], spins: int, spacing: float) -> Floats:
    """Of the spins with each other, at both lags."""
    clock = np.cumsum(trajectory["time"])
    states = trajectory["state"][np.searchsorted(clock, np.arange(SETTLING * spacing, clock[-1], spacing))]
    spin = 1.0 - 2 * (states[:, None] >> np.arange(spins, dtype="u8") & np.uint64(1))
    return np.array([spin[:-LATE_LAG].T @ spin[lag : len(spin) - LATE_LAG + lag] for lag in (0, EARLY_LAG, LATE_LAG)])


def slowest_decay(sums: Floats, spacing: float) -> float:
    """The barrier of the sum of spins that is most correlated at the early lag, from its decay after that."""
    equal, early, late = sums + sums.transpose(0, 2, 1)
    mode = scipy.linalg.eigh(early, equal + 1e-6 * np.diag(equal.diagonal()))[1][:, -1]
    return -math.log(math.log((mode @ early @ mode) / (mode @ late @ mode)) / ((LATE_LAG - EARLY_LAG) * spacing))


def simulate(spins: int, temperature: float, sample: int, barrier: float, seconds: float) -> tuple[Simulation, float]:
    """It is told the barrier, to choose its lags by. Also gives the seconds for a trajectory of one t_eq."""
    job: list[object] = [spins, temperature, sample]
    trial, trial_seconds = trajectories(job, 1000, 100, 0)
    t_eq, rate = math.exp(barrier), 1000 * trial[:, 10:].size / trial["time"][:, 10:].sum()
    each_t_eq = t_eq * rate * trial_seconds / (1000 * trial.size)
    length = min(LONGEST, seconds / each_t_eq / TRAJECTORIES)
    if length < TRUSTED_LENGTH:
        return Simulation(math.nan), each_t_eq
    steps = max(1, min(100000, round(t_eq * rate / GRID / RECORDS_A_GRID_TIME)))
    made, spent = trajectories(job, steps, round(length * t_eq * rate / steps), 1)
    sums = np.array([correlations(trajectory, spins, t_eq / GRID) for trajectory in made])
    without_each = [slowest_decay(sums.sum(0) - own, t_eq / GRID) for own in sums]
    error = 2 * float(np.std(without_each)) * math.sqrt(TRAJECTORIES - 1)
    return Simulation(spent * (error / TOLERANCE) ** 2, slowest_decay(sums.sum(0), t_eq / GRID), error), each_t_eq


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", type=int, default=40)
    parser.add_argument("-T", type=float, default=0.5)
    parser.add_argument("--samples", type=int, default=16)
    parser.add_argument("--seconds", type=float, default=10, help="that one simulation may take [10]")
    options = parser.parse_args()
    rows, lengths = [], []
    for sample in range(options.samples):
        job = ["sk", "-N", options.N, "-T", options.T, "--first", sample, "--device", "cpu", "--threads", 1]
        run = teq(*job, "--estimate", "--tol", TOLERANCE)
        (barrier,), (error,) = run.column("barrier"), run.column("rel_error")
        found, each_t_eq = simulate(options.N, options.T, sample, barrier, options.seconds)
        lengths.append(found.seconds / each_t_eq)
        rows.append((barrier, error, run.seconds, each_t_eq, found))
    needed = float(np.nanmedian(lengths))
    print(f"A simulation needs {needed:.0f} t_eq. Where none was run, its time follows from that and its speed.")
    print("| Estimate | Seconds | Simulation | Seconds |\n|---|---|---|---|")
    for barrier, error, seconds, each_t_eq, found in sorted(rows, key=lambda row: row[0]):
        cells = f"{found.barrier:.2f} ± {found.error:.2f} | {found.seconds:.2g}"
        projected = f"not run | {needed * each_t_eq:.2g}"
        print(f"| {barrier:.2f} ± {error:.2f} | {seconds:.1f} | {projected if math.isnan(found.seconds) else cells} |")


if __name__ == "__main__":
    main()
