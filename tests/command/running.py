"""Runs the programs of a build, and gives dense reference levels."""

import csv
import io
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
BUILD = Path(os.environ.get("TEQ_BUILD", ROOT / "build"))
MODELS = ("sk", "walk", "ising", "chain", "lattice", "pspin", "rem", "energies", "graph")
SANITIZED = "TEQ_TEST_SMALL" in os.environ
WORTH_A_GPU = "--samples 2000000000 --shard 0/1000000000"  # two samples of a job so large that `auto` takes a GPU
needs_emulator = pytest.mark.skipif(not (BUILD / "teq-emulated").exists(), reason="no CUDA toolkit")


def command(line, *more, program="teq"):
    device = ["--device", "cpu"] if program == "teq" and line.split()[0] in MODELS else []
    return [str(BUILD / program), *line.split()[:1], *device, *line.split()[1:], *map(str, more)]


def run(arguments, status=0, env=None, **options):
    done = subprocess.run(
        arguments, capture_output=True, text=True, env=os.environ | (env or {}), timeout=600, **options
    )
    assert status is None or done.returncode == status, done.stdout[-2000:] + done.stderr[-4000:]
    return done


def teq(line, *more, program="teq", **options):
    return run(command(line, *more, program=program), **options)


def repository_of_the_checkout(folder):
    """The URL of a new one, which has any changes that are not yet committed."""
    for part in ("host", "kernels", "scripts", "docs"):
        shutil.copytree(ROOT / part, folder / part)
    for name in ("CMakeLists.txt", "pyproject.toml", "README.md", "CHANGELOG.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    for step in ("init -b main", "add .", "-c user.name=test -c user.email=test@localhost commit -m test"):
        run(["git", "-C", folder, *step.split()])
    return folder.resolve().as_uri()


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def levels(line, *more, **options):
    return [float(row["E1"]) for row in rows_of(teq(line, *more, **options).stdout)]


def refusal(line, *more, **options):
    done = teq(line, *more, status=2, **options)
    errors = [text for text in done.stderr.splitlines() if text.startswith("teq: error: ")]
    assert len(errors) == 1 and done.stdout == ""
    return errors[0]


def dense_levels(rates):
    return np.sort(np.linalg.eigvals(np.diag(rates.sum(1)) - rates).real)[1:]


def spin_level(energy_of, spins, temperature):
    """Metropolis E1, where `energy_of` takes a vector of spins."""
    energy = np.array([energy_of(1 - 2 * (x >> np.arange(spins) & 1)) for x in range(1 << spins)]) / temperature
    rates = np.zeros((1 << spins, 1 << spins))
    for x in range(1 << spins):
        for y in x ^ (1 << np.arange(spins)):
            rates[x, y] = min(1, np.exp(energy[x] - energy[y]))
    return dense_levels(rates)[0]
