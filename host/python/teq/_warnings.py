"""What the command would say on standard error, even when quiet."""

import os
import sys
import warnings
from types import FrameType


class TeqWarning(RuntimeWarning):
    """Some samples are flagged, a GPU was left out, or the like."""


def warn(message: str) -> None:
    """Points at the caller's line, however deep in the package this is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TeqWarning, stacklevel=level)
