"""Runs the teq command for the benchmarks."""

import csv
import io
import itertools
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

PROGRAM = Path(os.environ.get("TEQ", Path(__file__).parents[1] / "build" / "teq"))


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    output: str

    def rows(self, most: int | None = None) -> list[dict[str, str]]:
        return list(itertools.islice(csv.DictReader(io.StringIO(self.output)), most))

    def column(self, name: str, most: int | None = None) -> list[float]:
        return [float(row[name] or "nan") for row in self.rows(most)]


def teq(*arguments: object, statuses: tuple[int, ...] = (0,)) -> Run:
    """Times the whole process: start-up, disorder, set-up, solve and output."""
    with tempfile.TemporaryFile("w+") as output:
        # GNU time gives teq's own peak. A child of this process would start from Python's.
        command = ["time", "--format=%M", str(PROGRAM), *map(str, arguments), "-q"]
        start = time.perf_counter()
        process = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, check=False)
        seconds = time.perf_counter() - start
        if process.returncode not in statuses:
            raise RuntimeError(f"teq {arguments} ended with status {process.returncode}: {process.stderr}")
        output.seek(0)
        return Run(seconds, 1024 * int(process.stderr.split()[-1]), output.read())


def exported(*job: object) -> tuple[list[float], list[NDArray[np.float64]]]:
    """The levels of a job's samples, and their couplings or energies."""
    with tempfile.TemporaryDirectory() as folder:
        levels = teq(*job, "--export", folder).column("E1")
        files = sorted(Path(folder).iterdir(), key=lambda path: int(path.stem.split("_")[-1]))
        return levels, [np.load(path) if path.suffix == ".npy" else np.loadtxt(path) for path in files]


def median_ratio(first: Callable[[], float], second: Callable[[], float], rounds: int) -> float:
    return statistics.median(first() / second() for _ in range(rounds))
