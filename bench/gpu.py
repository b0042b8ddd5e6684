"""Measures a GPU against all the cores of its host, for each kind of job, and against a batched CG in JAX, for SK.

teq's rates are of the whole command, with its disorder and its rows, less the start-up. A ratio is given only where
the two sides agree.
"""

import argparse
import math

from running import exported, teq

JOBS = [
    *(f"sk -N {spins}" for spins in (8, 12, 16, 20, 24)),
    *(f"sk -N {spins} {option}" for spins in (12, 16) for option in ("-T 0.1", "--levels 2", "--certify", "--rare 30")),
    "sk -N 16 --properties",
    "sk -N 16 --field 0.3",
    "sk -N 16 --start ground --target mirror",
    "lattice --shape 4x4 -T 0.5",
    "pspin -N 16 -p 3 -T 0.5",
    "rem -N 16 -T 0.5",
    *(f"walk -L {side}" for side in (10, 20, 80, 200, 800)),
    "walk --dim 1 -L 1000",
    "walk --dim 3 -L 16",
]
PEER_SPINS = [8, 12, 16, 20]
PEER_SAMPLES, PEER_TEMPERATURE = 256, 0.5  # the most that differ; a larger batch has copies of them
COMPARED_ROWS, AGREEMENT = 1000, 2e-8
FLAGGED = 3  # the exit status where some sample is


class Device:
    def __init__(self, name: str, seconds: float) -> None:
        self.name, self.seconds = name, seconds
        self.start_up = min(teq("sk", "-N", 6, "--device", name).seconds for _ in range(3))

    def measure(self, job: str) -> tuple[float, list[float]]:
        """Samples a second, from a run that fills the time; and the first levels."""
        samples = 1
        while True:
            run = teq(*job.split(), "--samples", samples, "--device", self.name, statuses=(0, FLAGGED))
            seconds = run.seconds - self.start_up
            if seconds >= self.seconds:
                return samples / seconds, run.column("E1", COMPARED_ROWS)
            samples = math.ceil(1.3 * samples * self.seconds / max(seconds, self.seconds / 20))


def ratio_to_host(job: str, gpu: Device, host: Device) -> str:
    (rate, levels), (host_rate, host_levels) = gpu.measure(job), host.measure(job)
    agrees = all(abs(own / other - 1) < AGREEMENT for own, other in zip(levels, host_levels, strict=False))
    return f"{rate:12.4g} {host_rate:12.4g} " + (f"{rate / host_rate:8.3g}" if agrees else "DISAGREE")


def ratio_to_jax(spins: int, gpu: Device, states: int) -> str:
    import batched_cg  # JAX takes seconds to start, and opens the GPU

    job, batch = f"sk -N {spins} -T {PEER_TEMPERATURE}", max(1, states >> (spins - 1))
    levels, couplings = exported(*job.split(), "--samples", min(batch, PEER_SAMPLES), "--device", "cpu")
    rate, platform = gpu.measure(job)[0], "cuda" if gpu.name.startswith("cuda") else "cpu"
    of_peer = batched_cg.samples_a_second(couplings, levels, PEER_TEMPERATURE, batch // len(levels), platform)
    return f"{rate:12.4g} {of_peer:12.4g} " + (f"{rate / of_peer:8.3g}" if of_peer > 0 else "DISAGREE")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="cuda:0")
    parser.add_argument("--seconds", type=float, default=1.5, help="for each figure")
    parser.add_argument("--jobs", nargs="*", default=JOBS, help="each as one word, such as 'sk -N 12'")
    parser.add_argument("-N", nargs="*", type=int, default=PEER_SPINS, help="the sizes for JAX")
    parser.add_argument("--states", type=int, default=1 << 24, help="in all of a batch of JAX's")
    options = parser.parse_args()
    gpu, host = Device(options.device, options.seconds), Device("cpu", options.seconds)

    print(f"{'samples a second':44} {gpu.name:>12} {'all cores':>12} {'ratio':>8}")
    for job in options.jobs:
        print(f"{job:44}", ratio_to_host(job, gpu, host), flush=True)
    print(f"\n{'samples a second':44} {gpu.name:>12} {'CG in JAX':>12} {'ratio':>8}")
    for spins in options.N:
        print(f"{f'sk -N {spins}':44}", ratio_to_jax(spins, gpu, options.states), flush=True)


if __name__ == "__main__":
    main()
