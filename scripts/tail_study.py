"""SK's barriers at T = 0.5: the far tail from rare and plain samples, and larger sizes from estimates.

It makes figures and tables, in about ten minutes on two cores.
The same command resumes, and a larger run extends a smaller one.
"""

import argparse
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import figures
import numpy as np
from command import teq
from figures import Statistics, exponent_of, of_size, plot
from matplotlib.figure import Figure

DECADES = 30
SAMPLES = {6: 1e6, 8: 1e6, 10: 4e5, 12: 2e5, 14: 6e4, 16: 2e4, 18: 6e3, 20: 2e3}  # of each kind
ESTIMATES = {24: 300, 32: 200, 40: 100, 48: 30}
ESTIMATE_OPTIONS = ["--estimate", "--tol", 0.2, "--max-iter", 5000]  # an error that is small beside the width
SHOWN_DEPTHS = (2, 4, 8, 16, 30)
SHOWN_ETAS = ([1, 2, 4], [2, 4, 8], [4, 8, 16], [8, 16, 30])
FITTED_SIZES = 4  # the largest
CONJECTURES = {"1/4": 1 / 4, "1/3": 1 / 3}

Size = dict[str, Any]
Estimate = tuple[float, float]
UNKNOWN = (np.nan, np.nan)


def counts_of(samples: Mapping[int, float], options: argparse.Namespace) -> dict[int, int]:
    return {size: max(10, round(options.scale * samples[size])) for size in samples if size <= options.largest}


def solve(folder: Path, kind: str, counts: dict[int, int], options: Sequence[object]) -> Statistics:
    summary, stats, tails = (folder / f"{kind}{ending}" for ending in (".json", "_stats.json", "_survival.csv"))
    job = ["-N", ",".join(map(str, counts)), "--samples", ",".join(map(str, counts.values()))]
    teq("sk", *job, *options, "--summary", summary)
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
    return line(np.log(sizes), [(np.log(value), error / value) for value, error in estimates])[0]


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
    def __init__(self, rare: Statistics, plain: Statistics, estimated: list[Size]) -> None:
        self.rare, self.plain = sizes_of(rare), sizes_of(plain)
        self.sizes = [size["size"] for size in self.rare]
        self.all_sizes = self.sizes + [size["size"] for size in estimated]
        both = list(zip(self.rare, self.plain, strict=True))
        self.means, self.widths = (
            [pooled(moment(some, name), moment(others, name)) for some, others in both]
            + [moment(size, name) for size in estimated]
            for name in ("mean", "width")
        )

    def moments(self) -> str:
        return table("N", self.all_sizes, {"Mean": self.means, "Width": self.widths})

    def moment_powers(self) -> str:
        """Over windows of sizes, which overlap."""
        windows = [slice(first, first + FITTED_SIZES) for first in range(0, max(1, len(self.all_sizes) - 2), 2)]
        rows = {
            name: [power(self.all_sizes[window], values[window]) for window in windows]
            for name, values in (("Of the mean", self.means), ("Of the width", self.widths))
        }
        return table(
            "The power of N, from", [f"{self.all_sizes[w][0]} to {self.all_sizes[w][-1]}" for w in windows], rows
        )

    def barriers(self) -> str:
        rows = {}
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

    def tail_powers(self) -> str:
        """Of each quantile's distance from the mean."""
        fitted, found = self.sizes[-FITTED_SIZES:], {}
        for depth in SHOWN_DEPTHS:
            barriers = (quantile(size, depth) for size in self.rare)
            pairs = zip(barriers, self.means, strict=False)
            excess = [(x - mean, np.hypot(dx, dmean)) for (x, dx), (mean, dmean) in pairs]
            found[f"1e-{depth}"] = power(fitted, excess[-FITTED_SIZES:])
        return table(f"From N = {fitted[0]} to {fitted[-1]}, at P =", found, {"Power of N": list(found.values())})

    def width_figure(self) -> Figure:
        figure = Figure(figsize=(8, 3.6), layout="constrained")
        exact, anchor = len(self.sizes), self.sizes[-1]
        panels = zip(figure.subplots(1, 2), ("mean", "width"), (self.means, self.widths), strict=True)
        for axes, name, estimates in panels:
            axes.set(xscale="log", yscale="log", xlabel="N", ylabel=f"{name} of Γ")
            values, errors = np.array(estimates).T
            for part, face, label in ((slice(exact), "black", "exact"), (slice(exact, None), "white", "estimates")):
                style = {"fmt": "o", "ms": 4, "capsize": 2, "color": "black", "mfc": face, "label": label}
                axes.errorbar(self.all_sizes[part], values[part], errors[part], **style)
            span = np.array(self.all_sizes[max(0, exact - FITTED_SIZES) :])
            for text, exponent in CONJECTURES.items():
                axes.plot(span, values[exact - 1] * (span / anchor) ** exponent, lw=0.9, label=f"N^({text})")
            ticks = [size for size in self.all_sizes if size not in (14, 18)]  # which would touch their neighbours
            axes.set_xticks(ticks, list(map(str, ticks)))
            axes.set_xticks([], minor=True)
            axes.yaxis.set_minor_formatter("{x:g}")
            axes.yaxis.set_major_formatter("{x:g}")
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
    sizes = [*SAMPLES, *ESTIMATES]
    parser.add_argument("--largest", type=int, choices=sizes[1:], default=sizes[-1], metavar="N", help="size [48]")
    parser.add_argument("--device", default="auto")
    parser.add_argument("-o", "--output", type=Path, default=Path("tail"), help="the folder [tail]")
    options = parser.parse_args()
    folder = options.output
    folder.mkdir(parents=True, exist_ok=True)
    device, counts, larger = ["--device", options.device], counts_of(SAMPLES, options), counts_of(ESTIMATES, options)
    rare, plain = solve(folder, "rare", counts, ["--rare", DECADES, *device]), solve(folder, "plain", counts, device)
    estimated = solve(folder, "estimates", larger, [*ESTIMATE_OPTIONS, *device]).group["sizes"] if larger else []
    study = Study(rare, plain, estimated)
    figures.save(plot.survival(rare), folder / "tail_survival")
    figures.save(eta_figure(rare), folder / "tail_eta")
    figures.save(plot.survival(rare, per_size=True), folder / "tail_rate")
    figures.save(study.width_figure(), folder / "tail_width")
    flagged = f"Flagged: {rare.group['flagged']} rare samples, {plain.group['flagged']} plain ones,"
    flagged += f" and {sum(size['flagged'] for size in estimated)} estimates.\n"
    parts = (study.barriers, study.etas, study.tail_powers, study.moments, study.moment_powers)
    tables = "\n".join([*(part() for part in parts), flagged])
    (folder / "tables.md").write_text(tables, "utf-8")
    print(f"\n{tables}", end="")


if __name__ == "__main__":
    main()
