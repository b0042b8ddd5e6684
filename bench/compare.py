"""Runs teq beside its peers on the same samples, and reports a ratio only where they agree to 1e-8."""

import argparse
import json
import math
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import chains
import peers
from running import exported, teq

SAMPLES = {"sk": {8: 3000, 12: 600, 16: 60, 20: 6, 24: 1}, "walk": {10: 2000, 20: 1000, 40: 400, 80: 160}}
# Starting CUDA takes a good part of a second, so teq gets many samples there. The peers get the first few of them.
GPU_SAMPLES = {"sk": {8: 5000000, 12: 2000000, 16: 100000, 20: 4000, 24: 150}, "walk": {10: 1000000, 80: 2000}}
GPU_PEER_SAMPLES = {"sk": {8: 8, 16: 8, 20: 4, 24: 1}, "walk": SAMPLES["walk"]}
# Each with its temperature and its samples. The peers take seconds for one of most.
OTHER_MODELS = {
    "lattice": ("lattice --shape 4x4", 0.5, 40),
    "pspin": ("pspin -N 16 -p 3", 0.5, 20),
    "rem": ("rem -N 16", 0.5, 8),
    "volume": ("walk --dim 3 -L 32", 1.0, 4),
}
LOOSENESS = [10, 3, 1, 0.3, 0.1, 0.03, 0.01, 0.001]
TEMPERATURES = {"sk": 0.5, "walk": 1.0}  # the defaults
SLOW_PEER = 2.5  # a peer this much slower than the best drops out of the sizes that take minutes
LARGE_SPINS = 20

Counts = dict[str, dict[int, int]]
Solvers = dict[str, peers.Solver]
Result = dict[str, Any]


def count_for(model: str, size: int, counts: Counts) -> int:
    return counts[model][min(counts[model], key=lambda listed: abs(listed - size))]


def model_arguments(model: str, size: int, counts: Counts) -> list[object]:
    return [model, "-N" if model == "sk" else "-L", size, "--samples", count_for(model, size, counts)]


def make_problems(job: list[object], temperature: float) -> list[peers.Problem]:
    """A matrix of couplings has no field here. A table of 2^N energies is a lattice with N sides of 2."""
    levels, arrays = exported(*job)
    problems = []
    for array, level in zip(arrays, levels, strict=True):
        if job[0] == "walk":
            problems.append(peers.hamiltonian(chains.lattice(array / temperature), level, "csc"))
        elif array.ndim == 2:
            problems.append(peers.odd_sector(array, temperature, level))
        else:
            cube = array.reshape([2] * (array.size.bit_length() - 1))
            problems.append(peers.hamiltonian(chains.lattice(cube / temperature), level, "csr"))
    return problems


def time_peer(solve: peers.Solver, problems: list[peers.Problem], steps: list[int]) -> float:
    """Each sample gets the loosest tolerance at which it comes out right, and only that solve is timed."""
    total = 0.0
    for i, problem in enumerate(problems):
        while math.isinf(seconds := solve(problem, LOOSENESS[steps[i]])):
            if steps[i] == len(LOOSENESS) - 1:
                return math.inf
            steps[i] += 1
        total += seconds
    return total / len(problems)


def race(
    name: str,
    time_teq: Callable[[], float],
    problems: list[peers.Problem],
    solvers: Solvers,
    rounds: int,
    step: int = 0,
) -> Result:
    """`step` is the place in LOOSENESS that the peers start from."""
    steps = {peer: [step] * len(problems) for peer in solvers}
    own: list[float] = []
    theirs: dict[str, list[float]] = {peer: [] for peer in solvers}
    for _ in range(rounds):
        own.append(time_teq())
        best = min((min(times) for times in theirs.values() if times), default=math.inf)
        for peer, times in theirs.items():
            if not times or min(times) < 1.5 * best:
                times.append(time_peer(solvers[peer], problems, steps[peer]))
    medians = {peer: statistics.median(times) for peer, times in theirs.items() if math.isfinite(max(times))}
    if not medians:
        raise RuntimeError(f"no peer agrees with teq on {name}")
    fastest = min(medians, key=medians.__getitem__)
    seconds = statistics.median(own)
    print(f"{name}: teq {1e3 * seconds:.4g} ms, {medians[fastest] / seconds:.3g} times {fastest}")
    for peer in solvers:
        print(f"    {peer:26}", f"{1e3 * medians[peer]:.4g} ms" if peer in medians else "disagrees", flush=True)
    return {"teq": seconds, "peers": medians, "ratio": medians[fastest] / seconds}


def device_arguments(device: str) -> list[object]:
    return ["--device", device, *([] if device.startswith("cuda") else ["--threads", 1])]


def compare(model: str, size: int, solvers: Solvers, options: argparse.Namespace) -> Result:
    on_gpu = options.device.startswith("cuda")
    counts = GPU_SAMPLES if on_gpu else SAMPLES
    problems = make_problems(model_arguments(model, size, GPU_PEER_SAMPLES if on_gpu else SAMPLES), TEMPERATURES[model])
    job = model_arguments(model, size, counts) + device_arguments(options.device)
    samples, step = count_for(model, size, counts), 2 if size >= LARGE_SPINS and model == "sk" else 0
    result = race(f"{model} {size}", lambda: teq(*job).seconds / samples, problems, solvers, options.rounds, step)
    return {"model": model, "size": size} | result


def compare_other(name: str, options: argparse.Namespace) -> Result:
    line, temperature, samples = OTHER_MODELS[name]
    job: list[object] = [*line.split(), "-T", temperature, "--samples", samples]
    problems, timed = make_problems(job, temperature), job + device_arguments(options.device)
    solvers = peers.chain_peers()
    if job[0] == "walk":
        solvers["SciPy shift-invert"] = peers.by_shift_invert
    result = race(line, lambda: teq(*timed).seconds / samples, problems, solvers, options.rounds)
    return {"model": name, "size": problems[0].matrix.shape[0]} | result


def compare_chain(name: str, options: argparse.Namespace) -> Result:
    """teq's time includes reading the file, as SciPy saves it."""
    landscape = chains.FILLING_IN[name]()
    with tempfile.TemporaryDirectory() as folder:
        job = ["chain", landscape.save(folder), *device_arguments(options.device)]
        problem = peers.hamiltonian(landscape, teq(*job).column("E1")[0], "csr")
        result = race(f"chain {name}", lambda: teq(*job).seconds, [problem], peers.chain_peers(), options.rounds)
    return {"model": "chain", "size": landscape.energy.size} | result


def names(text: str) -> list[str]:
    return [name for name in text.split(",") if name]


def sizes(text: str) -> list[int]:
    return [int(size) for size in names(text)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-N", type=sizes, default=list(SAMPLES["sk"]))
    parser.add_argument("-L", type=sizes, default=list(SAMPLES["walk"]))
    parser.add_argument("--others", type=names, default=list(OTHER_MODELS))
    parser.add_argument("--chains", type=names, default=list(chains.FILLING_IN))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument(
        "--device", default="cpu", help="cpu:avx2 picks an instruction set; with cuda, the peers for SK are CuPy's"
    )
    parser.add_argument("--json", type=Path, help="also write the figures here, for bench/plot.py")
    options = parser.parse_args()

    solvers, results = peers.spin_peers(options.device.startswith("cuda")), []
    for size in options.N:
        results.append(compare("sk", size, solvers, options))
        if size >= LARGE_SPINS:
            times = results[-1]["peers"]
            solvers = {name: solvers[name] for name in times if times[name] < SLOW_PEER * min(times.values())}
    ratios = [result["ratio"] for result in results if result["size"] <= LARGE_SPINS]
    if ratios:
        print(f"geometric mean for SK up to N = {LARGE_SPINS}: {statistics.geometric_mean(ratios):.1f}")
    results += [compare("walk", size, {"SciPy shift-invert": peers.by_shift_invert}, options) for size in options.L]
    results += [compare_other(name, options) for name in options.others]
    of_chains = [compare_chain(name, options) for name in options.chains]
    if of_chains:
        print(f"geometric mean for chains: {statistics.geometric_mean(chain['ratio'] for chain in of_chains):.2f}")
    results += of_chains
    if options.json:
        options.json.write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
