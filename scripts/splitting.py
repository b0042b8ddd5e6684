"""Checks `rare` by splitting, which assumes nothing about the samples with high barriers. It needs the package.

A population of Gaussian couplings keeps its highest barriers, copies them, and lets them wander above that level. Each
round so multiplies the probability by the share that it kept.
"""

import argparse

import numpy as np
from numpy.typing import NDArray

import teq

Floats = NDArray[np.float64]
KEPT = 0.25
MOVES = 12  # of each sample, in a round
TAKEN = 0.3  # the share of moves that the step is tuned to


def barriers_of(couplings: Floats) -> Floats:
    result = teq.ising(couplings, T=0.5, quiet=True)
    if not result.ok.all():
        raise RuntimeError("a sample is flagged, and to drop it would bias the tail")
    return result.barrier


def gaussian_couplings(random: np.random.Generator, count: int, spins: int) -> Floats:
    return np.triu(random.normal(scale=(spins - 1) ** -0.5, size=(count, spins, spins)), 1)


def split(spins: int, decades: float, count: int, random: np.random.Generator) -> Floats:
    """Rows of a barrier, and the decades of probability that lie above it."""
    couplings = gaussian_couplings(random, count, spins)
    barriers, depth, step, curve = barriers_of(couplings), 0.0, 0.6, []
    while depth < decades:
        level = np.quantile(barriers, 1 - KEPT, method="lower")
        survivors = np.flatnonzero(barriers > level)
        depth -= np.log10(len(survivors) / count)
        curve.append((level, depth))
        copies = np.resize(random.permutation(survivors), count)
        couplings, barriers = couplings[copies], barriers[copies]
        for _ in range(MOVES):  # a rotation towards fresh noise keeps the Gaussian, so only the level can refuse it
            moved = np.sqrt(1 - step**2) * couplings + step * gaussian_couplings(random, count, spins)
            found = barriers_of(moved)
            is_taken = found > level
            couplings[is_taken], barriers[is_taken] = moved[is_taken], found[is_taken]
            step = min(1.0, step * np.exp((is_taken.mean() - TAKEN) / 2))
    return np.array(curve)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", type=int, default=8)
    parser.add_argument("--decades", type=float, default=30)
    parser.add_argument("--population", type=int, default=200)
    parser.add_argument("--runs", type=int, default=8, help="whose scatter gives the error [8]")
    parser.add_argument("--samples", type=int, default=300000, help="rare ones, to compare with [300000]")
    options = parser.parse_args()
    random = np.random.default_rng(1)
    curves = [split(options.N, options.decades, options.population, random) for _ in range(options.runs)]
    planted = teq.stats(teq.sk(options.N, rare=options.decades, samples=options.samples, quiet=True)).quantiles()
    print("decades,rare,rare_error,splitting,splitting_error")
    rows = planted[planted.decades.between(1, options.decades)]
    for depth, barrier, error in rows[["decades", "barrier", "error"]].to_numpy():
        found = np.array([np.interp(depth, curve[:, 1], curve[:, 0]) for curve in curves])
        print(f"{depth:g},{barrier:.3f},{error:.3f},{found.mean():.3f},{found.std(ddof=1) / len(found) ** 0.5:.3f}")


if __name__ == "__main__":
    main()
