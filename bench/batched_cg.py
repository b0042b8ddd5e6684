"""What a user would write for a GPU: CG on the Rayleigh quotient in JAX, for a whole batch of SK samples.

It is matrix-free and compiled, and works in the odd sector with the diagonal as its preconditioner and the paper's
start. It is told teq's levels, and stops as soon as nearly all of its own agree with them.
"""

import os
import time
from typing import Any, NamedTuple

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # or it would leave teq no memory

import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)

Rows = Any  # a JAX array with a row for each sample
AGREEMENT, AGREEING_SHARE, MOST_ITERATIONS = 1e-8, 0.99, 3000


class Hamiltonian(NamedTuple):
    ground: Rows  # the root of each state's weight. The last spin is up in all of them
    diagonal: Rows


class Iterate(NamedTuple):
    mode: Rows  # of norm 1
    image: Rows  # H times the mode
    direction: Rows
    residual: Rows
    residual_norm: Rows  # in the preconditioner's metric, squared
    iterations: int


def dot(left: Rows, right: Rows) -> Rows:
    return jnp.sum(left * right, axis=1, keepdims=True)


def after_each_flip(values: Rows, mirror_sign: int) -> list[Rows]:
    """Flipping the last spin gives the mirror image of the state with all the others flipped."""
    samples, states = values.shape
    split = [values.reshape(samples, -1, 2, 1 << spin) for spin in range(states.bit_length() - 1)]
    return [jnp.flip(pairs, 2).reshape(samples, states) for pairs in split] + [mirror_sign * jnp.flip(values, 1)]


def set_up(couplings: Rows, temperature: float) -> tuple[Hamiltonian, Rows]:
    """With Metropolis rates. The start has the sign of the overlap with the ground state."""
    count = couplings.shape[1]
    spins = 1.0 - 2 * (jnp.arange(1 << (count - 1))[:, None] >> jnp.arange(count) & 1)
    energy = -jnp.einsum("xi,sij,xj->sx", spins, couplings, spins) / 2
    ground = jnp.exp((energy.min(axis=1, keepdims=True) - energy) / (2 * temperature))
    diagonal = sum(jnp.minimum(beside / ground, 1) ** 2 for beside in after_each_flip(ground, 1))
    return Hamiltonian(ground, diagonal), ground * jnp.sign(spins[energy.argmin(axis=1)] @ spins.T)


def apply(hamiltonian: Hamiltonian, vector: Rows) -> Rows:
    ground = hamiltonian.ground
    neighbours = zip(after_each_flip(ground, 1), after_each_flip(vector / ground, -1), strict=True)
    inflow = sum(jnp.minimum(ground, beside) ** 2 * value for beside, value in neighbours)
    return hamiltonian.diagonal * vector - inflow / ground


def advance(hamiltonian: Hamiltonian, old: Iterate) -> Iterate:
    """Polak and Ribière's direction, and the least quotient in its plane with the mode."""
    level = dot(old.mode, old.image)
    residual = old.image - level * old.mode
    step = residual / hamiltonian.diagonal
    direction = step + jnp.maximum(dot(step, residual - old.residual) / old.residual_norm, 0) * old.direction
    image = apply(hamiltonian, direction)
    overlap, length = dot(old.mode, direction), dot(direction, direction)
    slope, curvature = dot(residual, direction), dot(direction, image) - level * length
    discriminant = curvature**2 - 4 * slope * (curvature * overlap - slope * length)
    distance = jnp.nan_to_num(-2 * slope / (curvature + jnp.sqrt(discriminant)))
    scale = jax.lax.rsqrt(1 + distance * (2 * overlap + distance * length))
    mode, image = scale * (old.mode + distance * direction), scale * (old.image + distance * image)
    return Iterate(mode, image, direction, residual, jnp.maximum(dot(step, residual), 1e-300), old.iterations + 1)


def solve(hamiltonian: Hamiltonian, start: Rows, levels: Rows) -> Any:
    """Returns the iterations."""

    def is_unfinished(iterate: Iterate) -> Any:
        agrees = jnp.abs(dot(iterate.mode, iterate.image)[:, 0] / levels - 1) < AGREEMENT
        return (agrees.mean() < AGREEING_SHARE) & (iterate.iterations < MOST_ITERATIONS)

    mode = start * jax.lax.rsqrt(dot(start, start))
    nothing = jnp.zeros_like(mode)
    first = Iterate(mode, apply(hamiltonian, mode), nothing, nothing, jnp.ones_like(mode[:, :1]), 0)
    return jax.lax.while_loop(is_unfinished, lambda iterate: advance(hamiltonian, iterate), first).iterations


def samples_a_second(couplings: Any, levels: Any, temperature: float, copies: int, platform: str) -> float:
    """Of the solve alone, once it is compiled, on so many copies of the samples. NaN if it disagrees with teq."""
    with jax.default_device(jax.devices(platform)[0]):
        problem = (*set_up(jnp.asarray(couplings), temperature), jnp.asarray(levels))
        batch = jax.block_until_ready(jax.tree.map(lambda rows: jnp.concatenate([rows] * copies), problem))
        compiled = jax.jit(solve).lower(*batch).compile()
        int(compiled(*batch))  # the first run also loads the kernels
        start = time.perf_counter()
        iterations = int(compiled(*batch))
        seconds = time.perf_counter() - start
    return copies * len(levels) / seconds if iterations < MOST_ITERATIONS else float("nan")
