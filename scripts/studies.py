"""Runs both studies of Monthus and Garel's paper, then draws the figures and sets our exponents beside theirs.

It takes about five minutes on two cores. The same command resumes, and a larger run extends a smaller one.
"""

import argparse
import json
from pathlib import Path
from typing import Any

import figures
import numpy as np
from command import teq

SIZES = {"walk": range(10, 81, 10), "sk": range(6, 21, 2)}
# The samples at the smallest and the largest size. Between them they fall geometrically.
PAPER_SAMPLES = {"walk": (3.6e6, 4e4), "sk": (1e7, 1150)}
QUICK_SAMPLES = {"walk": (8e5, 2e4), "sk": (8e6, 1000)}
TAIL_SIZES = {"walk": "10:80:10", "sk": "8:16:2"}  # those of the paper's figures
TAILS = ["0.5:", "1:", "1.5:", "2:", "3:", "1:3", "1:5"]


def statistics(summary: Path, *options: object) -> Any:
    return json.loads(teq("stats", summary, "--json", *options))["groups"][0]


def shown(exponent: dict[str, float] | None) -> str:
    return str(figures.exponent_of(exponent)) if exponent else "–"


def exponent_tables(folder: Path) -> str:
    walk, sk = (statistics(folder / f"{model}.json") for model in SIZES)
    tails = {
        tail: [statistics(folder / f"{model}.json", "--sizes", TAIL_SIZES[model], "--tail", tail) for model in SIZES]
        for tail in TAILS
    }
    rows = [
        ("Walk: ψ, of the mean", walk["psi"], "H = 0.5"),
        ("Walk: ψ, of the width", walk["psi_width"], "H = 0.5"),
        ("SK: ψ, of the mean", sk["psi"], "≈ 0.33"),
        ("SK: η, over u ≥ 1, N = 8 to 16", tails["1:"][1]["eta"], "≈ 1.36"),
        ("SK: 1 − 1/η", tails["1:"][1]["psi_width_from_eta"], "≈ 0.26"),
        ("SK: ψ, of the width", sk["psi_width"], "not seen at these sizes"),
    ]
    lines = ["| Exponent | teq | The paper |", "|---|---|---|"]
    lines += [f"| {name} | {shown(ours)} | {theirs} |" for name, ours, theirs in rows]
    lines += ["", "| Range of u | η of the walk | χ²/dof | η of SK | χ²/dof |", "|---|---|---|---|---|"]
    for tail, groups in tails.items():
        fits = [group["eta"] for group in groups]
        cells = [f"{shown(fit)} | {fit['chi2']:.0f}/{fit['dof']}" if fit else "– | –" for fit in fits]
        lines.append(f"| {tail.replace(':', ' to ') + '∞' * tail.endswith(':')} | {' | '.join(cells)} |")
    lines += ["", f"Flagged: {walk['flagged']} samples of the walk, and {sk['flagged']} of SK."]
    return "\n".join(lines) + "\n"


def draw(folder: Path) -> None:
    for model in SIZES:
        summary, stats, histogram = (folder / f"{model}{end}" for end in (".json", "_stats.json", "_histogram.csv"))
        stats.write_text(teq("stats", summary, "--json", "--histogram", histogram, "--sizes", TAIL_SIZES[model]))
        figures.draw_groups(stats, histogram, folder)
        if model == "sk":
            figures.save(figures.plot.scaling(figures.Statistics([statistics(summary)], [])), folder / "sk_scaling")
    sample = folder / "sample"
    teq("walk", "-L", 80, "--export", sample, "--vectors", sample, "-q")
    figures.save(figures.slowest_mode(next(sample.glob("*.txt")), next(sample.glob("*.npy"))), folder / "walk_mode")


def main() -> None:
    parser = argparse.ArgumentParser("scripts/reproduce", description=__doc__)
    parser.add_argument("--full", action="store_true", help="use the paper's own numbers of samples")
    parser.add_argument("--scale", type=float, default=1, help="multiply the numbers of samples by this")
    parser.add_argument("--device", default="auto")
    parser.add_argument("-o", "--output", type=Path, default=Path("reproduction"), help="the folder [reproduction]")
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    for model, sizes in SIZES.items():
        first, last = (PAPER_SAMPLES if options.full else QUICK_SAMPLES)[model]
        counts = [max(4, round(options.scale * count)) for count in np.geomspace(first, last, len(sizes))]
        job = ["-N" if model == "sk" else "-L", ",".join(map(str, sizes)), "--samples", ",".join(map(str, counts))]
        teq(model, *job, "--device", options.device, "--summary", options.output / f"{model}.json")
    draw(options.output)
    tables = exponent_tables(options.output)
    (options.output / "exponents.md").write_text(tables, "utf-8")
    print(f"\n{tables}", end="")


if __name__ == "__main__":
    main()
