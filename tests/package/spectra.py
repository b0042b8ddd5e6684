"""Curves from the whole spectrum of a master equation, in doubles or in as many digits as its barrier needs."""

import mpmath
import numpy as np

RULES = ("metropolis", "glauber", "symmetric")


def spins_of(count):
    """(states, spins), as teq numbers the states."""
    return 1 - 2 * (np.arange(1 << count)[:, None] >> np.arange(count) & 1)


def exact_energies(couplings):
    """Summed with no rounding, so that symmetries hold."""
    count = len(couplings)
    pairs = [(i, j) for i in range(count) for j in range(i, count)]
    with mpmath.workdps(60):
        return [
            -mpmath.fsum(mpmath.mpf(couplings[i, j]) * int(s[i] * s[j] if i < j else s[i]) for i, j in pairs)
            for s in spins_of(count)
        ]


def flips(count):
    return [(x, x | 1 << i) for x in range(1 << count) for i in range(count) if not x >> i & 1]


def steps_on(shape, periodic=False):
    site = np.arange(np.prod(shape)).reshape(shape)
    edges = []
    for axis, side in enumerate(shape):
        ends = range(side if periodic else side - 1)
        edges += zip(site.take(ends, axis).ravel(), np.roll(site, -1, axis).take(ends, axis).ravel(), strict=True)
    return [(int(x), int(y)) for x, y in edges if x != y]


def rate_of(cost, rule):
    if rule == "metropolis":
        return min(1, mpmath.exp(-cost))
    return 1 / (1 + mpmath.exp(cost)) if rule == "glauber" else mpmath.exp(-cost / 2)


class Spectrum:
    """With `digits`, by mpmath, which takes seconds for 40 states."""

    def __init__(self, energies, edges, temperature, rule="metropolis", absorbing=(), digits=None):
        self.digits = digits or 15
        self.free = [x for x in range(len(energies)) if x not in absorbing]
        with mpmath.workdps(self.digits):
            energy = [mpmath.mpf(u) / temperature for u in energies]
            lowest = min(energy)
            weight = np.array([mpmath.exp(lowest - u) for u in energy])
            self.weight = weight / weight.sum()
            hamiltonian = np.full((len(energy), len(energy)), mpmath.mpf(0))
            for x, y in edges:
                there, back = rate_of(energy[y] - energy[x], rule), rate_of(energy[x] - energy[y], rule)
                hamiltonian[[x, y, x, y], [x, y, y, x]] += [there, back, *[-mpmath.sqrt(there * back)] * 2]
            kept = hamiltonian[np.ix_(self.free, self.free)]
            if digits:
                levels, modes = mpmath.eigsy(mpmath.matrix(kept.tolist()))
                levels, modes = np.array(list(levels)), np.array(modes.tolist())
            else:
                levels, modes = np.linalg.eigh(kept.astype(float))
            self.root = np.array([mpmath.sqrt(w) for w in self.weight[self.free]])
        first = 0 if len(absorbing) else 1
        self.exact_levels, self.levels, self.modes = levels[first:], levels[first:].astype(float), modes[:, first:]

    def _overlaps(self, vector):
        return (vector if self.digits > 15 else vector.astype(float)) @ self.modes

    def correlation(self, observable):
        """The amplitudes. `observable` is a value for each state, or has a column for each component."""
        with mpmath.workdps(self.digits):
            columns = np.array(observable, object).reshape(len(self.root), -1).T
            squares = sum(self._overlaps(self.root * column) ** 2 for column in columns)
            return (squares / squares.sum()).astype(float)

    def relaxation(self, observable, start=None):
        """The amplitudes, after equilibrium within `start` or from all states alike."""
        with mpmath.workdps(self.digits):
            chance = np.array([1 if start is None else self.weight[x] * (x in start) for x in self.free], object)
            of_start = self._overlaps(chance / self.root / chance.sum())
            return (of_start * self._overlaps(self.root * np.array(observable, object)[self.free])).astype(object)

    def mean(self, observable):
        return float(self.weight @ np.array(observable, object))

    def at(self, times, amplitudes):
        """A start's amplitudes may be huge, and cancel."""
        if self.digits == 15 or amplitudes.dtype != object:
            return np.exp(-np.outer(times, self.levels)) @ amplitudes.astype(float)
        with mpmath.workdps(self.digits):
            return np.array([float(amplitudes @ [mpmath.exp(-t * e) for e in self.exact_levels]) for t in times])

    def slow_share(self, amplitudes):
        return amplitudes[self.levels < self.levels[0] * (1 + 1e-6)].sum()
