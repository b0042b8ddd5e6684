"""Draws the figures of Monthus and Garel's paper, and a walk's slowest mode, as PNG, PDF and SVG.

teq stats rows.csv --json --histogram histogram.csv > stats.json
scripts/plot stats.json histogram.csv -o figures

teq walk -L 80 --export sample --vectors sample
scripts/plot --mode sample/POTENTIAL.txt sample/VECTORS.npy -o figures

Where the package is installed, python -m teq.figures does the same.
"""

import argparse
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

from . import plot
from .analysis import Statistics


def slowest_mode(potential_file: Path, vectors_file: Path) -> Figure:
    potential = np.load(potential_file) if potential_file.suffix == ".npy" else np.loadtxt(potential_file)
    return plot.potential_and_mode(potential, np.load(vectors_file))


def save(figure: Figure, stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    with mpl.rc_context({"svg.hashsalt": "teq"}):  # the same names within each file, from run to run
        for ending in ("png", "pdf", "svg"):
            figure.savefig(f"{stem}.{ending}", dpi=130)
    print(f"{stem}.png, .pdf and .svg")


def draw_groups(stats_file: Path, histogram_file: Path | None, folder: Path) -> None:
    statistics = Statistics.read(stats_file, histogram_file)
    for i, one in enumerate(statistics):
        model = one.group["model"]
        earlier = sum(other["model"] == model for other in statistics.groups[:i])
        name = "".join(filter(str.isalnum, model)) + (f"_{earlier + 1}" if earlier else "")
        save(plot.scaling(one), folder / f"{name}_scaling")
        if one.bins:
            save(plot.distribution(one), folder / f"{name}_distribution")
            save(plot.rescaled(one), folder / f"{name}_rescaled")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/plot", description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stats", type=Path, nargs="?", help="from teq stats --json")
    parser.add_argument("histogram", type=Path, nargs="?", help="from teq stats --histogram")
    parser.add_argument("--mode", type=Path, nargs=2, metavar=("POTENTIAL", "VECTORS"))
    parser.add_argument("-o", "--output", type=Path, default=Path("figures"), help="the folder [figures]")
    options = parser.parse_args()
    if not options.stats and not options.mode:
        parser.error("give the JSON of teq stats, or --mode")
    try:
        if options.stats:
            draw_groups(options.stats, options.histogram, options.output)
        if options.mode:
            save(slowest_mode(*options.mode), options.output / "walk_mode")
    except (OSError, ValueError, LookupError) as error:
        sys.exit(f"teq: error: the input is not what --help describes: {error!r}")


if __name__ == "__main__":
    main()
