"""What a step off the plain SK job costs, on one thread. Each figure is a ratio to the plain job within this run."""

import argparse
import re
import tempfile
from pathlib import Path

import numpy as np
from running import median_ratio, teq

SPINS, SAMPLES = 16, 300
OPTIONS = ["--tol 1e-11", "--levels 2", "-T 0.1", "-T 1", "-T 2", "--field 0.3"]


def report(name: str, job: list[object], plain: list[object], rounds: int) -> None:
    ratio = median_ratio(lambda: teq(*job).seconds, lambda: teq(*plain).seconds, rounds)
    print(f"{name}: {ratio:.2f} times the plain job", flush=True)


def small_samples(device: list[object], rounds: int) -> None:
    plain = ["sk", "-N", SPINS, "--samples", SAMPLES, *device]
    for option in OPTIONS:
        report(f"N = {SPINS}, {option}", [*plain, *option.split()], plain, rounds)
    with tempfile.TemporaryDirectory() as folder:
        teq(*plain, "--export", folder)
        stack = Path(folder) / "stack.npy"
        np.save(stack, [np.loadtxt(path) for path in sorted(Path(folder).iterdir())])
        report(f"N = {SPINS}, from a file", ["ising", stack, "-T", 0.5, *device], plain, rounds)


def large_sample(spins: int, device: list[object]) -> None:
    job = ["sk", "-N", spins, *device]
    plain = teq(*job).seconds
    with tempfile.TemporaryDirectory() as folder:
        for option in (["-T", "0.1"], ["--vectors", folder]):
            run = teq(*job, *option)
            print(f"N = {spins}, {option[0]}: {run.seconds / plain:.2f} times the plain job,", end=" ")
            plan = teq("sk", "-N", spins, *option, "--device", "cuda", "--memory", "8G", "--dry-run").output
            on_a_card = max(map(float, re.findall(r"([\d.]+) GiB", plan.splitlines()[2])), default=0)
            print(f"a peak of {run.peak_bytes / 2**30:.2f} GiB, and at most {on_a_card} GiB on a GPU", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cpu")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--large", type=int, default=28, help="the spins of one cold sample and one with vectors, or 0")
    options = parser.parse_args()
    device = ["--device", options.device, "--threads", 1]
    small_samples(device, options.rounds)
    if options.large:
        large_sample(options.large, device)


if __name__ == "__main__":
    main()
