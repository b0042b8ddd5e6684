"""Samples that are too large to solve, and whose barriers are known all the same."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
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


def side_by_side(name: str, parts: list[Floats], temperature: float, random: np.random.Generator) -> Known:
    """The slowest part sets the barrier. The spins are shuffled, and some are turned over."""
    spins = sum(part.shape[-1] for part in parts)
    whole, first = np.zeros((len(parts[0]), spins, spins)), 0
    for part in parts:
        whole[:, first : first + part.shape[-1], first : first + part.shape[-1]] = part
        first += part.shape[-1]
    for sample in whole:
        order, signs = random.permutation(spins), random.choice([-1.0, 1.0], spins)
        fields = signs * sample.diagonal()[order]
        sample[...] = np.outer(signs, signs) * sample[np.ix_(order, order)]
        np.fill_diagonal(sample, fields)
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
