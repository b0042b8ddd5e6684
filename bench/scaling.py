"""How teq's time and memory scale: with threads, single calls, proofs, N = 28, L = 800, large chains and files.

Each figure is a ratio within this run, or a peak of memory. usage: scaling.py [PART...]
"""

import ctypes
import json
import math
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import chains
import numpy as np
from known_barriers import barrier_of_magnetisation
from running import PROGRAM, median_ratio, teq

GIB = 1 << 30
CPU = ("--device", "cpu")


def streaming_seconds(threads: int) -> float:
    """For each state of a sample too large for the caches."""
    report = json.loads(teq("bench", *CPU, "-N", 24, "-L", 10, "--seconds", 1, "--threads", threads, "--json").output)
    return 1 / float(report["devices"][0]["bandwidth"][0]["states_per_second"])


def gain_of_two_threads(spins: int, samples: int) -> float:
    job = ("sk", *CPU, "-N", spins, "--samples", samples, "--threads")
    return median_ratio(lambda: teq(*job, 1).seconds, lambda: teq(*job, 2).seconds, 7)


def threads() -> None:
    for spins, samples in {8: 150000, 12: 20000, 16: 1000, 24: 1}.items():
        print(f"N = {spins}: two threads give {gain_of_two_threads(spins, samples):.2f} times one")
    gain = median_ratio(lambda: streaming_seconds(1), lambda: streaming_seconds(2), 3)
    print(f"a streaming pass gains {gain:.2f}")


RESULT_BYTES = 256  # more than a teq_result takes


def calls() -> None:
    """Through ctypes, whose own cost counts against the single calls."""
    library, count = ctypes.CDLL(str(PROGRAM.with_name("libteq.so"))), 20000
    library.teq_solver_new.restype = handle = ctypes.c_void_p
    library.teq_solve.argtypes = [handle, handle, ctypes.c_uint64, ctypes.c_size_t, handle, handle, handle]
    solver, problem, zero = handle(library.teq_solver_new()), handle(), ctypes.c_double(0)
    results = ctypes.create_string_buffer(RESULT_BYTES * count)
    library.teq_set_device(solver, b"cpu")
    library.teq_set_threads(solver, 1)
    library.teq_set_temperature(solver, ctypes.c_double(0.5))
    library.teq_problem_sk(solver, 8, 0, zero, zero, ctypes.c_uint64(1), ctypes.byref(problem))

    def seconds(at_once: int) -> float:
        start = time.perf_counter()
        for first in range(0, count, at_once):
            if library.teq_solve(solver, problem, first, at_once, results, None, None):
                raise RuntimeError("teq_solve failed")
        return time.perf_counter() - start

    ratio = median_ratio(lambda: seconds(1), lambda: seconds(count), 5)
    print(f"a call for one sample of N = 8 costs {ratio:.2f} times its share of a batch")


def cost_of_proof(*job: object) -> str:
    plain = (*job, *CPU, "--threads", 1)
    ratio = median_ratio(lambda: teq(*plain, "--certify", statuses=(0, 3)).seconds, lambda: teq(*plain).seconds, 7)
    statuses = re.findall(r",(ok|unproven),", teq(*plain, "--certify", statuses=(0, 3)).output)
    return f"--certify takes {ratio:.1f} times a plain solve, and proves {statuses.count('ok')} of {len(statuses)}"


def proofs() -> None:
    for temperature in (0.3, 0.5, 0.7, 1):
        print(f"N = 14, T = {temperature}: {cost_of_proof('sk', '-N', 14, '-T', temperature, '--samples', 1000)}")


def weights() -> None:
    """So cold that each sample is flagged at once, the two kinds differ by the drawing and the weight alone."""
    at_once = ("-T", 1e-9, "--method", "paper")  # which has one stage to try, and so finds the weight once
    for spins, count in ((8, 200000), (12, 20000), (16, 1000)):
        job = ("sk", *CPU, "--threads", 1, "-N", spins, "--samples", count)
        rare, plain = (
            min(teq(*job, *kind, *at_once, statuses=(3,)).seconds for _ in range(5)) for kind in (("--rare", 30), ())
        )
        whole = min(teq(*job, "--rare", 30).seconds for _ in range(3))
        print(f"N = {spins}: the weight adds {100 * (rare - plain) / (whole - rare + plain):.0f}% to a solve")


def iteration_seconds(spins: int) -> float:
    few, many = (teq("sk", *CPU, "-N", spins, "--threads", 1, "--max-iter", n, statuses=(3,)).seconds for n in (2, 14))
    return (many - few) / 12


def large_spins() -> None:
    predicted = float(re.findall(r"\((\d+) bytes", teq("sk", *CPU, "-N", 28, "--dry-run").output)[0])
    for spins in (28, 29):
        run = teq("sk", *CPU, "-N", spins)
        print(f"N = {spins}: {run.seconds:.0f} s, and a peak of {run.peak_bytes / GIB:.2f} GiB")
    print(f"--dry-run predicts {predicted / GIB:.2f} GiB for N = 28")
    rounds = [(statistics.median(iteration_seconds(24) for _ in range(3)), iteration_seconds(28)) for _ in range(3)]
    large = statistics.median(pair[1] for pair in rounds)
    print(f"an iteration at N = 28 takes {statistics.median(b / a for a, b in rounds):.1f} times one at N = 24")
    print(f"and {large / 2**27 / streaming_seconds(1):.1f} times a streaming pass over as many states")


def state_seconds(spins: int, samples: int) -> float:
    return teq("sk", *CPU, "-N", spins, "--samples", samples, "--threads", 1).seconds / samples / 2.0 ** (spins - 1)


def beyond_the_cache() -> None:
    ratio = median_ratio(lambda: state_seconds(24, 6), lambda: state_seconds(16, 1500), 5)
    print(f"a state takes {ratio:.2f} times as long at N = 24 as at N = 16")


def mattis_model() -> None:
    """A ferromagnet in disguise, whose level is that of the chain of its magnetisation."""
    spins, temperature = 31, 0.5
    signs = np.random.default_rng(1).choice([-1.0, 1.0], spins)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "mattis.npy", (np.outer(signs, signs) - np.eye(spins)) / (spins - 1))
        run = teq("ising", path, *CPU, "-T", temperature)
    error = run.column("E1")[0] * math.exp(barrier_of_magnetisation(spins, 1 / (spins - 1), 0, temperature)) - 1
    print(f"a Mattis model of N = {spins}: {run.seconds:.0f} s, a peak of {run.peak_bytes / GIB:.2f} GiB,", end=" ")
    print(f"{run.column('iterations')[0]:.0f} iterations, and an error of {error:.1e}")


def instructions(side: int, samples: int) -> float:
    job = [str(PROGRAM), "walk", *CPU, "-L", str(side), "--samples", str(samples), "--threads", "1", "-q"]
    tool = ["valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null"]
    report = subprocess.run([*tool, *job], capture_output=True, text=True, check=True).stderr
    return float(re.findall(r"Collected : (\d+)", report)[0])


def large_walk() -> None:
    run = teq("walk", *CPU, "-L", 800)
    print(f"L = 800: {run.seconds:.1f} s, and a peak of {run.peak_bytes / GIB:.2f} GiB")
    large, alone = instructions(800, 1), instructions(80, 1)
    in_batch = (instructions(80, 17) - alone) / 16
    print(f"one sample's instructions grow as L^{math.log10(large / alone):.2f} from L = 80")
    print(f"and as L^{math.log10(large / in_batch):.2f} from a sample that shares its SIMD lanes, with no start-up")


def large_chains() -> None:
    landscapes = {
        "a grid of a million states": chains.lattice(chains.normal(1000, 1000)),
        "a dense chain of 3,000 states": chains.complete_graph(3000),
        "a star of 100,000 leaves": chains.star(100000),
    }
    for name, landscape in landscapes.items():
        with tempfile.TemporaryDirectory() as folder:
            run = teq("chain", landscape.save(folder), *CPU)
        print(f"{name}: {run.seconds:.1f} s, and a peak of {run.peak_bytes / GIB:.2f} GiB")


def raw_counts() -> None:
    landscapes = {
        "a square": chains.lattice(chains.normal(316, 316)),
        "a cube": chains.lattice(chains.normal(47, 47, 47)),
        "a random graph": chains.random_graph(100000, 1),
    }
    for name, landscape in landscapes.items():
        with tempfile.TemporaryDirectory() as folder:
            whole = teq("chain", landscape.save_counts(folder), "--reversible", "--largest-component", *CPU).seconds
            ratio = whole / teq("chain", landscape.save(folder), *CPU).seconds
        print(f"--reversible on {name} of 1e5 states: {whole:.1f} s, {ratio:.1f} times the chain behind the counts")


def shuffled_rows() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ordered, shuffled = Path(folder) / "ordered.csv", Path(folder) / "shuffled.csv"
        teq("sk", *CPU, "-N", "4:7", "--samples", "5e5", "-o", ordered)
        header, *lines = ordered.read_text().splitlines(keepends=True)
        random.Random(1).shuffle(lines)
        shuffled.write_text(header + "".join(lines))
        ratio = median_ratio(lambda: teq("stats", shuffled).seconds, lambda: teq("stats", ordered).seconds, 5)
    print(f"teq stats takes {ratio:.1f} times as long on 2e6 rows once they are shuffled")


def rows() -> None:
    with tempfile.TemporaryDirectory() as folder:
        job = ("sk", *CPU, "-N", 8, "-o", Path(folder) / "rows.csv", "--samples")
        computed = teq(*job, "1e5").seconds
        few = teq("stats", job[-2])
        computed += teq(*job, "1e7").seconds
        many = teq("stats", job[-2])
    print(f"teq stats reads 1e7 rows {computed / many.seconds:.1f} times as fast as all the cores computed them")
    print(f"its peak is {many.peak_bytes / 2**20:.1f} MiB, against {few.peak_bytes / 2**20:.1f} MiB for 1e5 rows")


if __name__ == "__main__":
    for part in (
        threads,
        calls,
        proofs,
        weights,
        beyond_the_cache,
        large_spins,
        mattis_model,
        large_walk,
        large_chains,
        raw_counts,
        shuffled_rows,
        rows,
    ):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
            sys.stdout.flush()
