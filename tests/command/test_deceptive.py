"""Estimates of models whose deepest valley no descent from a random state reaches, against their exact barriers."""

import sys

from running import BUILD, ROOT, run

# The benchmark has a module `running` of its own, and so runs in another process.
TRIAL = """
import numpy as np
from known_barriers import deceptive
from running import teq
for case in deceptive(1, seed=2):
    np.save("model.npy", case.couplings)
    job = ["ising", "model.npy", "-T", case.temperature, "--estimate", "--max-iter", 1500, "--device", "cpu"]
    (row,) = teq(*job, statuses=(0, 3)).rows()
    print(row["status"], row["barrier"], row["rel_error"], *case.barriers)
"""


def test_each_family_of_traps_is_found():
    printed = run([sys.executable, "-c", TRIAL], env={"PYTHONPATH": str(ROOT / "bench"), "TEQ": str(BUILD / "teq")})
    found = [line.split() for line in printed.stdout.splitlines()]
    assert [status for status, *_ in found] == ["estimate"] * 3
    assert all(abs(float(barrier) - float(exact)) < float(error) < 0.05 for _, barrier, error, exact in found)
