"""What a correlation curve costs on one thread: beside a plain solve, and beside SciPy's `expm_multiply`."""

import argparse
import statistics
import time

import numpy as np
import peers
import scipy.sparse.linalg
from running import exported, teq

TEMPERATURE = 0.5
OBSERVABLES = ("energy", "magnetisation", "overlap", "spins")
ONE_THREAD = ("--device", "cpu", "--threads", 1)
TIMES = 10  # up to 10 t_eq


def beside_plain_solve(spins: int, samples: int, rounds: int) -> None:
    plain = ("sk", "-N", spins, "--samples", samples, *ONE_THREAD)
    jobs = [("--observable", name, "--times", "0.1,1,10,100,1000") for name in OBSERVABLES] + [("--statics",)]
    for job in jobs:
        ratio = statistics.median(teq(*plain, *job).seconds / teq(*plain).seconds for _ in range(rounds))
        print(f"N = {spins}, {' '.join(job[:2])}: {ratio:.2f} times the plain job", flush=True)


def beside_scipy(spins: int, sample: int) -> None:
    """SciPy gets the stored matrix of the odd sector, which holds the magnetisation. Only its solve is timed."""
    job = ("sk", "-N", spins, "--pick", sample, *ONE_THREAD)
    (level,), (couplings,) = exported(*job)
    times = np.arange(1, TIMES + 1) / level
    run = teq(*job, "--observable", "magnetisation", "--times", ",".join(map(repr, times.tolist())))
    problem = peers.odd_sector(couplings, TEMPERATURE, level)
    magnetisation = sum(peers.half_of_the_cube(spins)) / spins
    vector = np.exp(-peers.energies_of(couplings, TEMPERATURE) / 2) * magnetisation
    start = time.perf_counter()
    later = scipy.sparse.linalg.expm_multiply(-problem.matrix, vector, start=0, stop=times[-1], num=TIMES + 1)
    seconds = time.perf_counter() - start
    own = np.array([float(value) for name, value in run.rows()[0].items() if name.startswith("C(")])
    if not np.abs(later[1:] @ vector / (vector @ vector) - own).max() <= 1e-6:
        raise RuntimeError(f"SciPy and teq disagree on sample {sample}")
    print(
        f"N = {spins}, t_eq = {1 / level:.0f}: {seconds / run.seconds:.0f} times as fast as expm_multiply", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", type=int, default=16)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    beside_plain_solve(options.N, options.samples, options.rounds)
    # SciPy's time grows as t_eq, so it gets the fastest of the samples, and the one at their first quartile.
    order = np.argsort(teq("sk", "-N", options.N, "--samples", options.samples).column("t_eq"))
    for place in (0, options.samples // 4):
        beside_scipy(options.N, int(order[place]))


if __name__ == "__main__":
    main()
