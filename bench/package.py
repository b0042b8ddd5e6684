"""What a call from Python costs. Each figure is a ratio to one call for all the samples, within this run."""

import time
from collections.abc import Callable

import numpy as np
from running import median_ratio

import teq

SPINS, SAMPLES, ROUNDS = 10, 2000, 15


def timed(work: Callable[[], object]) -> Callable[[], float]:
    def seconds() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return seconds


def report(name: str, stack: Callable[[], teq.Result], single: Callable[[int], teq.Result]) -> None:
    one_by_one = timed(lambda: [single(sample).E1 for sample in range(SAMPLES)])
    ratio = median_ratio(one_by_one, timed(lambda: stack().E1), ROUNDS)
    print(f"N = {SPINS}, {name}: one call for each sample costs {ratio:.2f} times a stack", flush=True)


def compare(solver: teq.Solver) -> None:
    couplings = solver.sk(SPINS, samples=SAMPLES, export=True).matrices
    fields = np.random.default_rng(1).normal(0, 0.3, (SAMPLES, SPINS))
    print(solver)
    report("sk", lambda: solver.sk(SPINS, samples=SAMPLES), lambda k: solver.sk(SPINS, first=k))
    report("ising", lambda: solver.ising(couplings, T=0.5), lambda k: solver.ising(couplings[k], T=0.5))
    report(
        "ising with h",
        lambda: solver.ising(couplings, fields, T=0.5),
        lambda k: solver.ising(couplings[k], fields[k], T=0.5),
    )


if __name__ == "__main__":
    compare(teq.Solver("cpu", threads=1))
    compare(teq.Solver("cpu"))  # only a stack can use the other cores
