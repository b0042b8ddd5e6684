"""The package's teq.figures, from a checkout in which nothing is built or installed."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "host" / "python"))

from teq import plot  # noqa: E402
from teq.analysis import Statistics, exponent_of, of_size  # noqa: E402
from teq.figures import draw_groups, main, save, slowest_mode  # noqa: E402

__all__ = ["Statistics", "draw_groups", "exponent_of", "of_size", "plot", "save", "slowest_mode"]

if __name__ == "__main__":
    main()
