"""Starts the command, which is a program of its own within the package."""

import os
import signal
import sys
from importlib.util import find_spec
from typing import NoReturn


def find_program() -> str:
    """It lies beside the extension, which an editable install keeps apart from this file."""
    extension = find_spec("teq._core")
    if not extension or not extension.origin:
        raise ImportError("teq's compiled parts are missing: install the package with pip")
    return os.path.join(os.path.dirname(extension.origin), "teq")


def main() -> NoReturn:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and `teq ... | head` would inherit that
    os.execv(find_program(), ["teq", *sys.argv[1:]])
