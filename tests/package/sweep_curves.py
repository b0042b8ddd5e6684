"""Random small problems of every model and rule, against their whole spectra in many digits.

python tests/package/sweep_curves.py PROBLEMS [FIRST_SEED]
"""

import sys
import warnings
from collections import Counter
from typing import NamedTuple

import numpy as np
from spectra import RULES, Spectrum, exact_energies, flips, spins_of, steps_on

import teq

TOLERANCE = 1e-6


class Case(NamedTuple):
    solve: object  # takes the options
    energies: list
    edges: list
    observables: dict
    temperature: float
    rule: str


def spin_observables(energies, count):
    spins = spins_of(count)
    ground = spins[np.argmax([u - min(energies) < 1e-13 for u in energies])]
    return {"magnetisation": spins.sum(1) / count, "overlap": spins @ ground / count, "spins": spins}


def random_spins(random, temperature, rule):
    count, kind = int(random.integers(2, 6)), random.choice(["gaussian", "bimodal", "field", "table"])
    if kind == "table":
        table = random.normal(size=1 << count)
        energies, solve = list(table), lambda **options: teq.energies(table, T=temperature, rule=rule, **options)
    else:
        couplings = np.triu(random.normal(size=(count, count)), 0 if kind == "field" else 1)
        couplings = (np.sign(couplings) if kind == "bimodal" else couplings) / np.sqrt(count - 1)
        whole = couplings + np.triu(couplings, 1).T
        energies = exact_energies(couplings)
        solve = lambda **options: teq.ising(whole, T=temperature, rule=rule, **options)  # noqa: E731
    observables = {"energy": energies} | spin_observables(energies, count)
    return Case(solve, energies, flips(count), observables, temperature, rule)


def random_walk(random, temperature, rule):
    shape, periodic = [(5, 5), (3, 7), (24,), (3, 3, 3)][random.integers(4)], random.random() < 0.3
    potential = random.normal(size=shape)
    given = {"rule": rule, "boundary": "periodic" if periodic else "reflecting", "dim": len(shape)}
    observables = {"energy": potential.ravel(), "position": np.indices(shape).reshape(len(shape), -1).T}
    solve = lambda **options: teq.potential(potential, T=temperature, **given, **options)  # noqa: E731
    return Case(solve, list(potential.ravel()), steps_on(shape, periodic), observables, temperature, rule)


def random_edges(random, count):
    return sorted({(int(random.integers(y)), y) for y in [*range(1, count), *random.integers(1, count, count // 3)]})


def random_graph(random, temperature, rule):
    energies = random.normal(size=random.integers(2, 24))
    edges = random_edges(random, len(energies))
    solve = lambda **options: teq.graph(edges, energies, T=temperature, rule=rule, **options)  # noqa: E731
    return Case(solve, list(energies), edges, {"energy": energies}, temperature, rule)


def random_chain(random, temperature, _):
    """Its rates have one unit, which is not that of the solver."""
    count = int(random.integers(2, 24))
    energies = random.normal(size=count)
    edges = random_edges(random, count)
    rates = np.zeros((count, count))
    for x, y in edges:
        rates[x, y], rates[y, x] = (np.exp(sign * (energies[x] - energies[y]) / temperature / 2) for sign in (1, -1))
    solve = lambda **options: teq.chain(rates, kind="rates", **options)  # noqa: E731
    return Case(solve, list(energies), edges, {}, temperature, "symmetric")


def misses(result, times, wanted, scale):
    """The errors of the curve and of its short sum, over what is allowed."""
    of_terms = np.exp(-times[:, None] / result.timescales[0]) @ result.amplitudes[0]
    return [np.abs(got - wanted).max() / (TOLERANCE * scale) for got in (result.curve[0], of_terms)]


def times_for(spectrum):
    return np.r_[0, np.geomspace(0.03 / spectrum.levels[-1], 10 / spectrum.levels[0], 40)]


def check_correlation(case, spectrum, given, values, **options):
    times, amplitudes = times_for(spectrum), spectrum.correlation(values)
    result = case.solve(observable=given, times=times, **options)
    if not result.ok[0]:
        return result, []
    of_tau = abs(result.tau_int[0] / (amplitudes / spectrum.levels).sum() - 1) / 1e-8
    of_share = abs(result.slow_share[0] - spectrum.slow_share(amplitudes)) / TOLERANCE
    return result, [of_tau, of_share, *misses(result, times, spectrum.at(times, amplitudes), 1)]


def check_quench(case, spectrum, given, values, start, **options):
    times = times_for(spectrum)
    result = case.solve(observable=given, quench=start or "uniform", times=times, **options)
    wanted = spectrum.mean(values) + spectrum.at(times, spectrum.relaxation(values, start))
    return result, misses(result, times, wanted, float(max(values) - min(values))) if result.ok[0] else []


def check_survival(case, digits, start, absorbing, **options):
    spectrum = Spectrum(case.energies, case.edges, case.temperature, case.rule, absorbing, digits)
    times, amplitudes = times_for(spectrum), spectrum.relaxation(np.ones(len(case.energies), int), start)
    result = case.solve(start=start, absorbing=absorbing, times=times, **options)
    if not result.ok[0]:
        return result, []
    return result, misses(result, times, spectrum.at(times, amplitudes), 1)


def case_of(seed):
    """Every other one is cooled until its barrier is anywhere up to 75."""
    family = [random_spins, random_spins, random_walk, random_graph if seed // 8 % 2 else random_chain][seed // 2 % 4]
    share = np.random.default_rng([seed, 2]).random()
    temperature = 0.05 * 40**share
    if seed % 2:
        barrier = family(np.random.default_rng(seed), 0.1, RULES[seed % 3]).solve().barrier[0]
        temperature = max(0.1 * barrier / (20 + 55 * share), 0.02)
    return family(np.random.default_rng(seed), float(f"{temperature:.6g}"), RULES[seed % 3])


def sweep(problems, first_seed=0, **options):
    """Yields the question, the seed, the row, and each error over what is allowed."""
    for seed in range(first_seed, first_seed + problems):
        random, case = np.random.default_rng([seed, 1]), case_of(seed)
        states = len(case.energies)
        digits = 30 + int(float(max(case.energies) - min(case.energies)) / case.temperature)
        spectrum = Spectrum(case.energies, case.edges, case.temperature, case.rule, digits=digits)
        own = random.normal(size=states)
        choices = [*case.observables.items(), (own, own)]
        for given, values in choices:
            yield "correlation", seed, *check_correlation(case, spectrum, given, values, **options)
        scalars = [(given, np.ravel(values)) for given, values in choices if np.size(values) == states]
        order = [int(x) for x in random.permutation(states)]
        for start in (None, order[:1], order[:3]):
            yield (
                "quench",
                seed,
                *check_quench(case, spectrum, *scalars[random.integers(len(scalars))], start, **options),
            )
        yield "survival", seed, *check_survival(case, digits, order[:1], order[1:3], **options)


def main():
    warnings.simplefilter("ignore", teq.TeqWarning)
    counts, worst = Counter(), Counter()
    for question, seed, result, errors in sweep(*map(int, sys.argv[1:]), device="cpu"):
        barrier = f"barrier below {10 * (1 + max(np.nan_to_num(result.barrier[0]), 0) // 10):3.0f}"
        counts[question, barrier, str(result.status[0])] += 1
        worst[question] = max(worst[question], *errors, 0)
        if not all(error <= 1 for error in errors):
            counts[question, barrier, "WRONG"] += 1
            print(f"seed {seed}: a wrong {question}, by {errors} times the tolerance", result)
    for key in sorted(counts):
        print(*key, counts[key])
    print("the worst errors, over the tolerance:", dict(worst))
    return any(status == "WRONG" for _, _, status in counts)


if __name__ == "__main__":
    sys.exit(main())
