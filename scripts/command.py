"""Runs the checkout's teq for a study, which ends with it unless rows are merely flagged."""

import os
import subprocess
import sys
from pathlib import Path

PROGRAM = os.environ.get("TEQ", str(Path(__file__).parents[1] / "build" / "teq"))
FLAGGED = 3


def teq(*arguments: object) -> str:
    run = subprocess.run([PROGRAM, *map(str, arguments)], stdout=subprocess.PIPE, text=True, check=False)
    if run.returncode not in (0, FLAGGED):
        sys.exit(run.returncode)
    return run.stdout
