"""Stacks of exchanges and of dense chains, and many levels of one sample, beside their peers on one thread."""

import argparse
import itertools
import tempfile
from pathlib import Path

import chains
import numpy as np
import peers
from compare import race
from running import exported, teq

ONE_THREAD = ("--device", "cpu", "--threads", 1)
TEMPERATURE = 0.5
PEER_SAMPLES = 8
DENSE_STACKS = {64: 256, 256: 16, 1024: 2}


def race_stack(
    name: str, job: list[object], stack: list[chains.Landscape], solvers: dict[str, peers.Solver], rounds: int
) -> None:
    """teq's time includes reading the files. The peers get the first few samples."""
    levels = teq(*job).column("E1")
    problems = [peers.hamiltonian(*pair, "csr") for pair in zip(stack[:PEER_SAMPLES], levels, strict=False)]
    race(name, lambda: teq(*job, *ONE_THREAD).seconds / len(levels), problems, solvers, rounds)


def exchanges(spins: int, samples: int, folder: Path, rounds: int) -> None:
    """Kawasaki's, for SK with half of the spins down."""
    states = np.array([x for x in range(1 << spins) if x.bit_count() == spins // 2])
    spin = 1 - 2 * (states[:, None] >> np.arange(spins) & 1)
    pairs = list(itertools.combinations(range(spins), 2))
    one = [np.flatnonzero(spin[:, i] > spin[:, j]) for i, j in pairs]
    other = [np.searchsorted(states, states[x] ^ (1 << i | 1 << j)) for x, (i, j) in zip(one, pairs, strict=True)]
    ends = np.concatenate(one), np.concatenate(other)
    couplings = np.triu(chains.normal(samples, spins, spins), 1) / np.sqrt(spins - 1)
    energies = -np.einsum("xi,kij,xj->kx", spin, couplings, spin, optimize=True)
    np.save(folder / "moves.npy", np.column_stack(ends))
    np.save(folder / "energies.npy", energies)
    job = ["graph", folder / "moves.npy", "--energies", folder / "energies.npy", "-T", TEMPERATURE]
    stack = [chains.Landscape(energy / TEMPERATURE, *ends) for energy in energies]
    race_stack(f"exchange, N = {spins}", job, stack, peers.chain_peers(), rounds)


def dense_chains(states: int, samples: int, folder: Path, rounds: int) -> None:
    stack = [chains.Landscape(energy, *np.triu_indices(states, 1)) for energy in chains.normal(samples, states)]
    np.save(folder / "chains.npy", [landscape.rates().toarray() for landscape in stack])
    solvers = peers.chain_peers() | {"LAPACK": peers.by_lapack(1)}
    race_stack(f"dense chains of {states} states", ["chain", folder / "chains.npy"], stack, solvers, rounds)


def many_levels(spins: int, levels: int, rounds: int) -> None:
    """A peer must agree on the last level, which converges last."""
    job = ("sk", "-N", spins, "--levels", levels, *ONE_THREAD)
    _, (couplings,) = exported(*job)
    half = peers.energies_of(couplings, TEMPERATURE)
    cube = chains.lattice(np.concatenate([half, half[::-1]]).reshape([2] * spins))
    problem = peers.hamiltonian(cube, teq(*job).column(f"E{levels}")[0], "csr")
    solvers = {"SciPy eigsh": peers.many_by_eigsh(levels)}
    if spins <= 10:
        solvers["LAPACK"] = peers.by_lapack(levels)
    race(f"{levels} levels of N = {spins}", lambda: teq(*job).seconds, [problem], solvers, rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as folder:
        exchanges(16, 128, Path(folder), rounds)
        for states, samples in DENSE_STACKS.items():
            dense_chains(states, samples, Path(folder), rounds)
    many_levels(12, 128, rounds)
    many_levels(10, 256, rounds)


if __name__ == "__main__":
    main()
