"""Draws the figures of Monthus and Garel's paper, and a walk's slowest mode, as PNG, PDF and SVG.

teq stats rows.csv --json --histogram histogram.csv > stats.json
scripts/plot stats.json histogram.csv -o figures

teq walk -L 80 --export sample --vectors sample
scripts/plot --mode sample/POTENTIAL.txt sample/VECTORS.npy -o figures
"""

import argparse
import csv
import json
import sys
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

Group = dict[str, Any]
Bins = list[dict[str, str]]
mpl.rcParams.update({"font.size": 10, "legend.fontsize": 8, "axes.titlesize": 10, "svg.hashsalt": "teq"})


def symbol(group: Group) -> str:
    return {"walk": "L", "chain": "states"}.get(group["model"], "N")


def new_axes(group: Group, x_label: str, y_label: str) -> tuple[Figure, Any]:
    figure = Figure(figsize=(5.2, 3.9), layout="constrained")
    axes = figure.subplots()
    temperature = f"T = {group['T']:g}" if group["T"] else ""
    flagged = f"{group['flagged']} flagged" if group["flagged"] else ""
    title = ", ".join(filter(None, [group["model"], temperature, group["rule"], group["disorder"], flagged]))
    axes.set_title(title, parse_math=False)  # a label is the user's text
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure, axes


def exponent_label(name: str, fit: dict[str, float]) -> str:
    digits = 4 if fit["error"] and fit["error"] < 0.001 else 3
    return f"{name} = {fit['value']:.{digits}f}" + (f" ± {fit['error']:.{digits}f}" if fit["error"] else "")


def draw_bins(axes: Any, group: Group, bins: Bins, x: str, y: str, style: str) -> None:
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(group["sizes"])))
    for size, colour in zip(group["sizes"], colours, strict=True):
        rows = [row for row in bins if float(row["size"]) == size["size"] and row[x] and int(row["count"])]
        place, height, count = (np.array([float(row[key]) for row in rows]) for key in (x, y, "count"))
        label = f"{symbol(group)} = {size['size']}"
        errors = [height / (1 + np.sqrt(count)), height / np.sqrt(count)]  # symmetric on a log scale
        axes.errorbar(place, height, errors, fmt=style, color=colour, ms=2.5, lw=0.8, label=label)


def distribution(group: Group, bins: Bins) -> Figure:
    figure, axes = new_axes(group, "barrier Γ = ln t_eq", "Q(Γ)")
    draw_bins(axes, group, bins, "barrier", "Q", "-")
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure


def rescaled(group: Group, bins: Bins) -> Figure:
    figure, axes = new_axes(group, "u = (Γ − mean) / width", r"$\tilde Q(u)$")
    draw_bins(axes, group, bins, "u", "Q_rescaled", "o")
    heights = [float(row["Q_rescaled"]) for row in bins if row["Q_rescaled"] and int(row["count"])]
    axes.set(yscale="log", ylim=(min(heights, default=1e-3) / 3, 2 * max(heights, default=1)))
    if eta := group["eta"]:
        u = np.linspace(group["tail"]["from"], group["tail"]["to"] or axes.get_xlim()[1], 100)
        curve = np.exp(eta["a"] - eta["b"] * u ** eta["value"])
        axes.plot(u, curve, color="crimson", lw=1.2, zorder=5, label=exponent_label("η", eta))
    axes.legend(loc="upper right")
    return figure


def scaling(group: Group) -> Figure:
    figure, axes = new_axes(group, symbol(group), "mean and width of Γ")
    for key, fit, name in (("mean", "psi", "ψ"), ("width", "psi_width", "ψ_width")):
        known = [size for size in group["sizes"] if size[key]]
        x = np.array([size["size"] for size in known], dtype=float)
        errors = [size[f"{key}_error"] or 0 for size in known]
        points = axes.errorbar(x, [size[key] for size in known], errors, fmt="o", ms=4, capsize=2, label=key)
        if line := group[fit]:
            curve = np.exp(line["a"]) * x ** line["value"]
            axes.plot(x, curve, color=points[0].get_color(), lw=0.8, label=exponent_label(name, line))
    axes.set(xscale="log", yscale="log")
    axes.set_xticks([size["size"] for size in group["sizes"]])
    axes.xaxis.set_minor_formatter(NullFormatter())
    for set_labels in (axes.xaxis.set_major_formatter, axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
        set_labels("{x:g}")
    axes.legend()
    return figure


def slowest_mode(potential_file: Path, vectors_file: Path) -> Figure:
    potential = np.atleast_2d(
        np.load(potential_file) if potential_file.suffix == ".npy" else np.loadtxt(potential_file)
    )
    ground, mode = np.load(vectors_file)[:2].reshape(2, *potential.shape)
    figure = Figure(figsize=(9, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    figure.colorbar(left.imshow(potential - potential.min(), cmap="cividis"), label="U − U_min")
    figure.colorbar(right.imshow(mode / ground, cmap="coolwarm"), label="ψ1 / ψ0")
    left.set_title("The potential")
    right.set_title("Its slowest mode")
    return figure


def save(figure: Figure, stem: Path) -> None:
    stem.parent.mkdir(parents=True, exist_ok=True)
    for ending in ("png", "pdf", "svg"):
        figure.savefig(f"{stem}.{ending}", dpi=130)
    print(f"{stem}.png, .pdf and .svg")


def draw_groups(stats_file: Path, histogram_file: Path | None, folder: Path) -> None:
    groups = json.loads(stats_file.read_bytes())["groups"]
    bins = list(csv.DictReader(histogram_file.read_text("utf-8-sig").splitlines())) if histogram_file else []
    for i, group in enumerate(groups):
        earlier = sum(other["model"] == group["model"] for other in groups[:i])
        name = "".join(filter(str.isalnum, group["model"])) + (f"_{earlier + 1}" if earlier else "")
        own = [
            row
            for row in bins
            if all(row[key] == group[key] for key in ("model", "rule", "disorder"))
            and float(row["T"] or 0) == (group["T"] or 0)
        ]
        save(scaling(group), folder / f"{name}_scaling")
        if own:
            save(distribution(group, own), folder / f"{name}_distribution")
            save(rescaled(group, own), folder / f"{name}_rescaled")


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
    except (OSError, ValueError, KeyError) as error:
        sys.exit(f"teq: error: the input is not what --help describes: {error!r}")


if __name__ == "__main__":
    main()
