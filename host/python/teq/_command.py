"""Starts the command, which is a program of its own within the package."""

import os
import signal
import sys
from typing import NoReturn

PROGRAM = os.path.join(os.path.dirname(__file__), "teq")


def main() -> NoReturn:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and `teq ... | head` would inherit that
    os.execv(PROGRAM, ["teq", *sys.argv[1:]])
