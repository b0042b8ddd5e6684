"""Chains for the benchmarks, with Metropolis rates at T = 1."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

States = NDArray[np.int64]


@dataclass
class Landscape:
    energy: NDArray[np.float64]
    one: States  # the two ends of each edge
    other: States

    def links(self) -> tuple[tuple[States, States], NDArray[np.float64]]:
        """Each edge both ways, and the rise in energy along it."""
        source, target = np.concatenate([self.one, self.other]), np.concatenate([self.other, self.one])
        return (source, target), self.energy[target] - self.energy[source]

    def rates(self) -> Any:
        ends, rise = self.links()
        return scipy.sparse.csr_matrix((np.exp(-np.maximum(rise, 0)), ends))

    def save(self, folder: str) -> Path:
        path = Path(folder) / "chain.npz"
        scipy.sparse.save_npz(path, self.rates())
        return path

    def save_counts(self, folder: str) -> Path:
        """About 20 steps along a typical link, and 100 stays in a typical state."""
        path, weight = Path(folder) / "counts.npz", scipy.sparse.diags(np.exp(-self.energy))
        counts = (20 * weight @ self.rates() + 100 * weight).tocsr()
        counts.data = np.random.default_rng(3).poisson(counts.data).astype(float)
        scipy.sparse.save_npz(path, counts)
        return path


def normal(*shape: int) -> NDArray[np.float64]:
    return np.random.default_rng(1).normal(size=shape)


def lattice(energy: NDArray[np.float64]) -> Landscape:
    """In any dimension, between reflecting walls."""
    site = np.arange(energy.size).reshape(energy.shape)
    one = np.concatenate([np.delete(site, -1, axis).ravel() for axis in range(site.ndim)])
    other = np.concatenate([np.delete(site, 0, axis).ravel() for axis in range(site.ndim)])
    return Landscape(energy.ravel(), one, other)


def random_graph(states: int, roughness: float) -> Landscape:
    """A ring, with two chords from each state."""
    one = np.tile(np.arange(states), 3)
    other = (
        one + np.append(np.ones(states, int), np.random.default_rng(2).integers(2, states - 1, 2 * states))
    ) % states
    one, other = np.unique(np.sort([one, other], axis=0), axis=1)
    return Landscape(roughness * normal(states), one, other)


def random_energies(spins: int, temperature: float) -> Landscape:
    return lattice(math.sqrt(spins / 2) / temperature * normal(*[2] * spins))


def complete_graph(states: int) -> Landscape:
    return Landscape(normal(states), *np.triu_indices(states, 1))


def star(leaves: int) -> Landscape:
    """The leaves are left at nearly the same rate, so their levels form one dense cluster."""
    return Landscape(-1e-3 * np.arange(leaves + 1) / leaves, np.zeros(leaves, int), np.arange(1, leaves + 1))


FILLING_IN: dict[str, Callable[[], Landscape]] = {
    "lattice": lambda: lattice(2 * normal(47, 47, 47)),
    "graph": lambda: random_graph(10000, 4),
    "energies": lambda: random_energies(13, 0.5),
    "warm-graph": lambda: random_graph(10000, 2),
    "warm-energies": lambda: random_energies(13, 1),
}
