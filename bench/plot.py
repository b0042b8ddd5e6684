"""Draws the times that bench/compare.py wrote: plot.py FIGURES.json PICTURE.png."""

import json
import sys
from pathlib import Path

from matplotlib.figure import Figure

PANELS = {"sk": ("SK at T = 0.5", "N"), "walk": ("The walk at T = 1", "L")}


def main() -> None:
    results = json.loads(Path(sys.argv[1]).read_text())
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    for axes, (model, (title, symbol)) in zip(figure.subplots(1, 2), PANELS.items(), strict=True):
        rows = [row for row in results if row["model"] == model]
        for peer in sorted({name for row in rows for name in row["peers"]}):
            timed = [row for row in rows if peer in row["peers"]]
            axes.plot([r["size"] for r in timed], [1e3 * r["peers"][peer] for r in timed], ".-", lw=0.8, label=peer)
        axes.plot([row["size"] for row in rows], [1e3 * row["teq"] for row in rows], "ko-", label="teq")
        for row in rows:
            place = (row["size"], 1e3 * row["teq"])
            axes.annotate(f"{row['ratio']:.0f}×", place, xytext=(0, 7), textcoords="offset points", ha="center")
        axes.set(title=title, xlabel=symbol, ylabel="ms for each sample", yscale="log")
        axes.set_xticks([row["size"] for row in rows])
        axes.legend(fontsize=8)
    figure.savefig(sys.argv[2], dpi=110)


if __name__ == "__main__":
    main()
