"""Runs the teq command for the benchmarks."""

import csv
import io
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

PROGRAM = Path(os.environ.get("TEQ", Path(__file__).parents[1] / "build" / "teq"))


@dataclass
class Run:
    seconds: float
    peak_bytes: int
    output: str

    def column(self, name: str) -> list[float]:
        return [float(row[name]) for row in csv.DictReader(io.StringIO(self.output))]


def teq(*arguments: object, statuses: tuple[int, ...] = (0,)) -> Run:
    """Times the whole process: start-up, disorder, set-up, solve and output."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([PROGRAM, *map(str, arguments), "-q"], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in statuses:
            raise RuntimeError(f"teq {arguments} ended with status {process.returncode}")
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024, output.read())
