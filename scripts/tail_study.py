"""The far tail of SK's barriers at T = 0.5, from rare and from plain samples: its figures and its tables.

It takes about five minutes on two cores. The same command resumes, and a larger run extends a smaller one.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import figures
import numpy as np
from command import teq
from figures import Statistics, exponent_of, of_size, plot
from matplotlib.figure import Figure

DECADES = 30
SAMPLES = {6: 1e6, 8: 1e6, 10: 4e5, 12: 2e5, 14: 6e4, 16: 2e4, 18: 3e3, 20: 8e2}  # of each kind
SHOWN_DEPTHS = (2, 4, 8, 16, 30)
SHOWN_ETAS = ([1, 2, 4], [2, 4, 8], [4, 8, 16], [8, 16, 30])
FITTED_SIZES = 4  # the largest
CONJECTURES = {"1/4": 1 / 4, "1/3": 1 / 3}

Size = dict[str, Any]
Estimate = tuple[float, float]
UNKNOWN = (np.nan, np.nan)


def solve(folder: Path, kind: str, options: argparse.Namespace) -> Statistics:
    summary, stats, tails = (folder / f"{kind}{ending}" for ending in (".json", "_stats.json", "_survival.csv"))
    counts = {size: max(10, round(options.scale * SAMPLES[size])) for size in SAMPLES if size <= options.largest}
    job = ["-N", ",".join(map(str, counts)), "--samples", ",".join(map(str, counts.values()))]
    teq("sk", *job, *(["--rare", DECADES] if kind == "rare" else []), "--device", options.device, "--summary", summary)
    stats.write_text(teq("stats", summary, "--json", "--survival", tails))
    return Statistics.read(stats, None, tails)


def sizes_of(statistics: Statistics) -> list[Size]:
    """Each with its part of the group's lists."""
    group = statistics.group
    return [
        size | {name: of_size(group, name, size) for name in ("quantiles", "eta_by_depth")} for size in group["sizes"]
    ]


def moment(size: Size, name: str) -> Estimate:
    return exponent_of({"value": size[name], "error": size[f"{name}_error"]})


def quantile(size: Size, decades: float) -> Estimate:
    return next(((q["barrier"], q["error"]) for q in size["quantiles"] if q["decades"] == decades), UNKNOWN)


def local_eta(size: Size, decades: list[int]) -> Estimate:
    return next(((eta["value"], eta["error"]) for eta in size["eta_by_depth"] if eta["decades"] == decades), UNKNOWN)


def pooled(*estimates: Estimate) -> Estimate:
    values, errors = np.array(estimates).T
    return np.average(values, weights=errors**-2), np.sum(errors**-2) ** -0.5


def line(x: Iterable[float], estimates: Sequence[Estimate]) -> tuple[Estimate, Estimate]:
    """The slope and the intercept, by least squares with the points' own errors."""
    points = np.array([(place, *y) for place, y in zip(x, estimates, strict=True) if np.isfinite(y).all()])
    if len(points) < 2:
        return UNKNOWN, UNKNOWN
    (slope, intercept), covariance = np.polyfit(points[:, 0], points[:, 1], 1, w=1 / points[:, 2], cov="unscaled")
    return (slope, covariance[0, 0] ** 0.5), (intercept, covariance[1, 1] ** 0.5)


def power(sizes: Sequence[int], estimates: Sequence[Estimate]) -> Estimate:
    logarithms = [(np.log(value), error / value) for value, error in estimates]
    return line(np.log(sizes[-FITTED_SIZES:]), logarithms[-FITTED_SIZES:])[0]


def shown(estimate: Estimate) -> str:
    """With the error in units of the last digit."""
    value, error = estimate
    if not np.isfinite(value) or not error > 0:
        return "–"
    decimals = max(0, -int(np.floor(np.log10(error / 2))))
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})"


def table(title: str, columns: Iterable[object], rows: dict[str, list[Estimate]]) -> str:
    header = [title, *map(str, columns)]
    lines = [header, ["---"] * len(header), *([name, *map(shown, cells)] for name, cells in rows.items())]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


class Study:
    def __init__(self, rare: Statistics, plain: Statistics) -> None:
        self.rare, self.plain = sizes_of(rare), sizes_of(plain)
        self.sizes = [size["size"] for size in self.rare]
        self.means, self.widths = (
            [
                pooled(moment(some, name), moment(others, name))
                for some, others in zip(self.rare, self.plain, strict=True)
            ]
            for name in ("mean", "width")
        )

    def barriers(self) -> str:
        rows = {"Mean": self.means, "Width": self.widths}
        for depth in SHOWN_DEPTHS:
            rows[f"P = 1e-{depth}"] = [quantile(size, depth) for size in self.rare]
            if depth <= 4:
                rows[f"P = 1e-{depth}, plain"] = [quantile(size, depth) for size in self.plain]
        return table("Barrier, at N =", self.sizes, rows)

    def etas(self) -> str:
        """The two limits take the sizes from the third on as a line in 1/N, and in N^(-1/3)."""
        rows = {}
        for depths in SHOWN_ETAS:
            etas = [local_eta(size, depths) for size in self.rare]
            limits = [line(np.array(self.sizes[2:], float) ** -exponent, etas[2:])[1] for exponent in (1, 1 / 3)]
            rows[", ".join(map(str, depths))] = etas + limits
        return table(
            "η through −log P =", [*(f"N = {size}" for size in self.sizes), "∞, in 1/N", "∞, in N^(−1/3)"], rows
        )

    def powers(self) -> str:
        found = {"Mean": power(self.sizes, self.means), "Width": power(self.sizes, self.widths)}
        for depth in SHOWN_DEPTHS:
            barriers = (quantile(size, depth) for size in self.rare)
            excess = [
                (x - mean, np.hypot(dx, dmean)) for (x, dx), (mean, dmean) in zip(barriers, self.means, strict=True)
            ]
            found[f"1e-{depth}"] = power(self.sizes, excess)
        fitted = self.sizes[-FITTED_SIZES:]
        return table(f"From N = {fitted[0]} to {fitted[-1]}", found, {"Power of N": list(found.values())})

    def width_figure(self) -> Figure:
        figure = Figure(figsize=(5.2, 3.9), layout="constrained")
        axes = figure.add_subplot(xscale="log", yscale="log", xlabel="N", ylabel="width of Γ")
        widths, errors = np.array(self.widths).T
        axes.errorbar(self.sizes, widths, errors, fmt="o", ms=4, capsize=2, color="black")
        span = np.array(self.sizes[-FITTED_SIZES - 1 :])
        for name, exponent in CONJECTURES.items():
            axes.plot(span, self.widths[-1][0] * (span / span[-1]) ** exponent, lw=0.9, label=f"N^({name})")
        axes.set_xticks(self.sizes, list(map(str, self.sizes)))
        axes.set_xticks([], minor=True)
        axes.yaxis.set_minor_formatter("{x:g}")
        axes.legend()
        return figure


def eta_figure(rare: Statistics) -> Figure:
    figure = plot.eta_by_depth(rare)
    for name, exponent in CONJECTURES.items():
        figure.axes[0].axhline(1 / (1 - exponent), color="grey", lw=0.6, ls="--")
        figure.axes[0].annotate(
            f"ψ_width = {name}",
            (0.98, 1 / (1 - exponent)),
            xycoords=("axes fraction", "data"),
            ha="right",
            va="bottom",
            fontsize=8,
        )
    return figure


def main() -> None:
    parser = argparse.ArgumentParser("scripts/tail-study", description=__doc__)
    parser.add_argument(
        "--scale", type=float, default=1, help="multiply the numbers of samples by this; 1000 suits a node"
    )
    parser.add_argument(
        "--largest", type=int, choices=list(SAMPLES)[1:], default=max(SAMPLES), metavar="N", help="size [20]"
    )
    parser.add_argument("--device", default="auto")
    parser.add_argument("-o", "--output", type=Path, default=Path("tail"), help="the folder [tail]")
    options = parser.parse_args()
    folder = options.output
    folder.mkdir(parents=True, exist_ok=True)
    rare, plain = (solve(folder, kind, options) for kind in ("rare", "plain"))
    study = Study(rare, plain)
    figures.save(plot.survival(rare), folder / "tail_survival")
    figures.save(eta_figure(rare), folder / "tail_eta")
    figures.save(plot.survival(rare, per_size=True), folder / "tail_rate")
    figures.save(study.width_figure(), folder / "tail_width")
    flagged = f"Flagged: {rare.group['flagged']} rare samples, and {plain.group['flagged']} plain ones.\n"
    tables = "\n".join([study.barriers(), study.etas(), study.powers(), flagged])
    (folder / "tables.md").write_text(tables, "utf-8")
    print(f"\n{tables}", end="")


if __name__ == "__main__":
    main()
