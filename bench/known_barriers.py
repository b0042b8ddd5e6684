"""Samples that are too large to solve, and whose barriers are known all the same."""

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from numpy.typing import NDArray
from running import teq

Floats = NDArray[np.float64]


@dataclass
class Known:
    name: str
    couplings: Floats  # a stack
    temperature: float
    barriers: list[float]
    rule: str = "metropolis"


def exported(model: str, count: int, seed: int) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        teq(*model.split(), "-T", 1, "--samples", count, "--seed", seed, "--tol", 0.1, "--export", folder)
        return np.array([np.loadtxt(path) for path in sorted(Path(folder).iterdir())])


def solved(couplings: Floats, temperature: float) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "couplings.npy", couplings)
        return np.array(teq("ising", path, "-T", temperature).column("barrier"))


def shuffled(parts: list[Floats], random: np.random.Generator) -> Floats:
    """One sample of uncoupled parts. The spins are shuffled, and some are turned over."""
    spins = sum(map(len, parts))
    whole, first = np.zeros((spins, spins)), 0
    for part in parts:
        whole[first : first + len(part), first : first + len(part)] = part
        first += len(part)
    order, signs = random.permutation(spins), random.choice([-1.0, 1.0], spins)
    mixed: Floats = np.outer(signs, signs) * whole[np.ix_(order, order)]
    np.fill_diagonal(mixed, signs * whole.diagonal()[order])
    return mixed


def side_by_side(name: str, parts: list[Floats], temperature: float, random: np.random.Generator) -> Known:
    """The slowest part sets the barrier."""
    whole = np.array([shuffled(list(own), random) for own in zip(*parts, strict=True)])
    return Known(name, whole, temperature, np.max([solved(part, temperature) for part in parts], axis=0).tolist())


def uncoupled(count: int, seed: int) -> Iterator[Known]:
    random = np.random.default_rng(seed)
    for model, parts, temperature in (
        ("sk -N 20", 2, 0.5),
        ("sk -N 24", 2, 0.4),
        ("sk -N 20 --field 0.3", 2, 0.25),
        ("sk -N 21", 3, 0.25),
        ("sk -N 16", 4, 0.15),
        ("lattice --shape 4x4", 4, 0.3),
        ("lattice --shape 4x5 --disorder bimodal", 2, 0.4),
    ):
        stack = exported(model, parts * count, seed)
        yield side_by_side(f"{parts} of {model}", np.split(stack, parts), temperature, random)


def ring(name: str, bonds: Floats, temperature: float) -> Known:
    """With Glauber's rule, the mean spins of any ring obey linear equations. For equal bonds, E1 = 1 - tanh(2J/T)."""
    ahead = np.roll(np.eye(bonds.shape[-1]), 1, axis=1)
    after, before = bonds[..., None] / temperature, np.roll(bonds, 1, axis=-1)[..., None] / temperature
    alike, unlike = np.tanh(after + before) / 2, np.tanh(after - before) / 2
    levels = 1 - np.linalg.eigvals((alike + unlike) * ahead + (alike - unlike) * ahead.T).real.max(axis=-1)
    couplings = bonds[..., None] * ahead
    return Known(name, couplings + couplings.transpose(0, 2, 1), temperature, (-np.log(levels)).tolist(), "glauber")


def rings(count: int, seed: int) -> Iterator[Known]:
    random = np.random.default_rng(seed)
    for spins, temperature in ((32, 0.3), (32, 0.7), (48, 0.5), (64, 0.2), (64, 0.5)):
        yield ring(f"N = {spins}", np.ones((1, spins)), temperature)
    for spins, temperature in ((32, 0.25), (32, 0.5), (40, 0.3)):
        yield ring(f"N = {spins}, Gaussian", random.normal(size=(count, spins)), temperature)


def barrier_of_magnetisation(spins: int, coupling: float, field: float, temperature: float) -> float:
    """The number of down spins is a chain of births and deaths, whose inverse is two running sums of one sign each."""
    down = np.arange(spins + 1)
    magnetisation = spins - 2.0 * down
    energy = -(coupling * magnetisation**2 / 2 + field * magnetisation) / temperature
    weight = np.array([math.comb(spins, k) for k in range(spins + 1)], float) * np.exp(energy.min() - energy)
    conductance = weight[:-1] * (spins - down[:-1]) * np.exp(-np.maximum(np.diff(energy), 0))
    before, after = np.cumsum(weight)[:-1], np.cumsum(weight[::-1])[-2::-1]
    green = np.triu(np.outer(before, after)) / weight.sum() / np.sqrt(np.outer(conductance, conductance))
    return math.log(np.linalg.eigvalsh(green, "U")[-1])


def ferromagnet(spins: int, coupling: float, field: float) -> Floats:
    return np.array([np.where(np.eye(spins, dtype=bool), field, coupling)])


def ferromagnets() -> Iterator[Known]:
    """Curie-Weiss. Its pass is as broad as any can be."""
    for spins, field, temperature in ((32, 0, 0.5), (32, 0, 0.7), (40, 0.1, 0.4), (48, 0, 0.6), (64, 0, 0.5)):
        barrier = barrier_of_magnetisation(spins, 1 / (spins - 1), field, temperature)
        yield Known(f"N = {spins}, h = {field}", ferromagnet(spins, 1 / (spins - 1), field), temperature, [barrier])


def narrow_trap(spins: int, strength: float) -> Floats:
    """A ferromagnet in a field against it. All spins up is stable, and with two turned it runs away."""
    return ferromagnet(spins, strength, -strength * (spins - 3))


def wishart(spins: int, count: int, random: np.random.Generator) -> Floats:
    """Hamze and others' planted ensemble: all spins up is the ground state, and descents seldom find it."""
    vectors = random.normal(size=(count, spins, round(0.75 * spins)))
    vectors -= vectors.mean(axis=1, keepdims=True)
    return np.asarray(-vectors @ vectors.transpose(0, 2, 1) * (1 - np.eye(spins)) / spins)


def deep_valleys(count: int, seed: int) -> Iterator[Known]:
    """Each beside an SK sample, which it is slower than."""
    random = np.random.default_rng(seed)
    glass = exported("sk -N 20", count, seed)
    yield side_by_side("a trap of 8 spins", [glass, np.repeat(narrow_trap(8, 2), count, axis=0)], 0.4, random)
    yield side_by_side("a planted state of 24 spins", [glass, 3 * wishart(24, count, random)], 0.3, random)


@dataclass
class Blocks:
    """Spins in blocks, within which all are alike."""

    sizes: list[int]
    couplings: Floats  # between a spin of one block and one of another, or of the same
    fields: Floats

    def barrier(self, temperature: float) -> float:
        """The blocks' magnetisations are a Markov chain of their own, and all other modes are fast."""
        m = np.stack(np.meshgrid(*(n - 2.0 * np.arange(n + 1) for n in self.sizes), indexing="ij"), -1)
        energy = -(((m @ self.couplings) * m).sum(-1) / 2 + m @ self.fields) / temperature
        state, rates = np.arange(energy.size).reshape(energy.shape), scipy.sparse.lil_array((energy.size, energy.size))
        for block, n in enumerate(self.sizes):
            x, y = np.delete(state, -1, block).ravel(), np.delete(state, 0, block).ravel()
            rise, own = energy.flat[y] - energy.flat[x], m[..., block]
            rates[x, y] = (n + own.flat[x]) / 2 * np.exp(-np.maximum(rise, 0))
            rates[y, x] = (n - own.flat[y]) / 2 * np.exp(np.minimum(rise, 0))
        hamiltonian = scipy.sparse.diags_array(rates.sum(1)) - (rates.tocsr() * rates.T).sqrt()
        return -math.log(scipy.sparse.linalg.eigsh(hamiltonian.tocsc(), 2, sigma=-1e-8)[0].max())

    def matrix(self) -> Floats:
        block = np.repeat(range(len(self.sizes)), self.sizes)
        matrix: Floats = self.couplings[block][:, block]
        np.fill_diagonal(matrix, self.fields[block])
        return matrix


def trapped_blocks(sizes: list[int], couplings: Floats, hold: float, random: np.random.Generator) -> Blocks:
    """All spins up is the ground state. With all but the last block turned over, a field of `hold` keeps each of those.

    Their fields are so strong that only the last block, when it is all up, nearly offsets them. So every descent from a
    random state turns them up.
    """
    trap = np.array([-n for n in sizes[:-1]] + sizes[-1:])
    fields = -hold - couplings @ trap - couplings.diagonal()
    fields[-1] = random.uniform(0.5, 0.7) - couplings[-1] @ sizes
    return Blocks(sizes, couplings, fields)


def pinned_ferromagnet(random: np.random.Generator) -> Blocks:
    within, between = random.uniform(0.18, 0.24, 2)
    sizes = [int(random.integers(24, 29)), int(random.integers(30, 35))]
    return trapped_blocks(sizes, np.array([[within, -between], [-between, 0]]), random.uniform(0.9, 1.3), random)


def bipartite_cluster(random: np.random.Generator) -> Blocks:
    """No block is coupled within itself: the cluster is two blocks that hold each other."""
    across, between = random.uniform(0.38, 0.45), -random.uniform(0.2, 0.25)
    couplings = np.array([[0, across, between], [across, 0, between], [between, between, 0]])
    return trapped_blocks([12, 12, 36], couplings, random.uniform(1.1, 1.3), random)


def two_clusters(random: np.random.Generator) -> Blocks:
    """Two ferromagnets that attract each other weakly. Turning either gives a shallow valley, and both a deep one."""
    within, between = random.uniform(0.38, 0.45), -random.uniform(0.2, 0.25)
    couplings = np.array([[within, 0.04, between], [0.04, within, between], [between, between, 0]])
    return trapped_blocks([12, 12, 36], couplings, random.uniform(1.1, 1.3), random)


def deceptive(count: int, seed: int) -> Iterator[Known]:
    """Valleys that no descent from a random state reaches. A free pair gives the ground state a barrier of its own."""
    random, temperature = np.random.default_rng(seed), 0.2
    families: list[Callable[[np.random.Generator], Blocks]] = [pinned_ferromagnet, bipartite_cluster, two_clusters]
    for family in families:
        for model in [family(random) for _ in range(count)]:
            whole = shuffled([model.matrix(), ferromagnet(2, 0.5, 0)[0]], random)
            yield Known(family.__name__.replace("_", " "), whole[None], temperature, [model.barrier(temperature)])
