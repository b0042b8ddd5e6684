"""General eigensolvers, given every advantage: a stored matrix, its diagonal, and the paper's start."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg
from chains import Landscape
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass
class Problem:
    matrix: Any
    start: Array
    level: float  # teq's answer, from which a peer's tolerance is set
    ground: Array | None = None  # as a column, where the matrix has that state


Solver = Callable[[Problem, float], float]


def half_of_the_cube(spins: int) -> list[NDArray[np.int8]]:
    """Each spin's value on the states that have the last one up."""
    states = np.arange(1 << (spins - 1), dtype=np.int32)
    return [(1 - 2 * (states >> i & 1)).astype(np.int8) for i in range(spins)]


def energies_of(couplings: Array, temperature: float) -> Array:
    """(U - Umin) / T on those states."""
    spin = half_of_the_cube(len(couplings))
    energy = np.zeros(len(spin[0]))
    for i in range(1, len(spin)):
        energy -= spin[i] * sum(couplings[i, j] * spin[j] for j in range(i))
    return np.asarray((energy - energy.min()) / temperature)


def odd_sector(couplings: Array, temperature: float, level: float) -> Problem:
    """H for Metropolis rates on functions that a global flip negates, with the last spin fixed."""
    spins = len(couplings)
    states = np.arange(1 << (spins - 1), dtype=np.int32)
    spin, energy = half_of_the_cube(spins), energies_of(couplings, temperature)
    columns = np.empty((len(states), spins + 1), dtype=np.int32)
    values = np.zeros(columns.shape)
    columns[:, spins] = states
    for i in range(spins):
        fold = i == spins - 1
        columns[:, i] = states[::-1] if fold else states ^ (1 << i)
        cost = energy[columns[:, i]] - energy
        values[:, i] = (1 if fold else -1) * np.exp(-abs(cost) / 2)
        values[:, spins] += np.exp(-np.maximum(cost, 0))
    starts = np.arange(0, columns.size + 1, spins + 1, dtype=np.int32)
    matrix = scipy.sparse.csr_matrix((values.ravel(), columns.ravel(), starts))
    matrix.sort_indices()
    overlap = sum(s * s[energy.argmin()] for s in spin)
    return Problem(matrix, np.exp(-energy / 2) * np.sign(overlap), level)


def hamiltonian(landscape: Landscape, level: float, form: str) -> Problem:
    (source, target), rise = landscape.links()
    leaving = scipy.sparse.diags(np.bincount(source, np.exp(-np.maximum(rise, 0))))
    hopping = scipy.sparse.csr_matrix((np.exp(-abs(rise) / 2), (source, target)))
    start = np.random.default_rng(0).normal(size=landscape.energy.size)
    ground = np.exp((landscape.energy.min() - landscape.energy) / 2)
    return Problem((leaving - hopping).asformat(form), start, level, ground[:, None] / np.linalg.norm(ground))


def residual_for(problem: Problem, looseness: float) -> float:
    """The error of a level goes as the square of the residual."""
    return looseness * math.sqrt(1e-8 * problem.level)


def preconditioner(problem: Problem) -> Any:
    return scipy.sparse.diags(1 / problem.matrix.diagonal()).tocsr()


def by_primme(method: str) -> Solver:
    import primme

    def solve(problem: Problem, looseness: float) -> float:
        inverse = preconditioner(problem)
        start = time.perf_counter()
        levels = primme.eigsh(
            problem.matrix,
            1,
            which="SA",
            v0=problem.start[:, None],
            OPinv=inverse,
            lock=problem.ground,
            method=method,
            tol=residual_for(problem, looseness),
            aNorm=1,
            return_eigenvectors=False,
            maxiter=20000,
            raise_for_unconverged=False,
        )
        return checked(problem, levels, start)

    return solve


def by_lobpcg(problem: Problem, looseness: float) -> float:
    inverse, vectors = preconditioner(problem), problem.start[:, None].copy()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.perf_counter()
        levels, _ = scipy.sparse.linalg.lobpcg(
            problem.matrix,
            vectors,
            M=inverse,
            Y=problem.ground,
            tol=residual_for(problem, looseness),
            maxiter=5000,
            largest=False,
        )
        return checked(problem, levels, start)


def by_eigsh(problem: Problem, looseness: float) -> float:
    tolerance = residual_for(problem, looseness) / problem.level
    start = time.perf_counter()
    levels = scipy.sparse.linalg.eigsh(
        problem.matrix, 1, which="SA", v0=problem.start, tol=tolerance, return_eigenvectors=False
    )
    return checked(problem, levels, start)


def by_shift_invert(problem: Problem, looseness: float) -> float:
    start = time.perf_counter()
    levels = scipy.sparse.linalg.eigsh(
        problem.matrix,
        2,
        sigma=-problem.level / 10,
        v0=problem.start,
        tol=1e-4 * looseness,
        ncv=8,
        return_eigenvectors=False,
    )
    return checked(problem, [max(levels)], start)


def many_by_eigsh(rank: int) -> Solver:
    def solve(problem: Problem, looseness: float) -> float:
        tolerance = residual_for(problem, looseness) / problem.level
        start = time.perf_counter()
        levels = scipy.sparse.linalg.eigsh(
            problem.matrix, rank + 1, which="SA", v0=problem.start, tol=tolerance, return_eigenvectors=False
        )
        return checked(problem, [max(levels)], start)

    return solve


def by_lapack(rank: int) -> Solver:
    """For a few levels bisection is faster, and for many the whole spectrum."""

    def solve(problem: Problem, _: float) -> float:
        matrix, subset = problem.matrix.toarray(), [0, rank] if rank < 10 else None
        start = time.perf_counter()
        levels = scipy.linalg.eigvalsh(matrix, subset_by_index=subset, overwrite_a=True, check_finite=False)
        return checked(problem, levels[rank:], start)

    return solve


def by_cupy(method: str) -> Solver:
    import cupy
    import cupyx.scipy.sparse
    import cupyx.scipy.sparse.linalg as gpu

    def solve(problem: Problem, looseness: float) -> float:
        matrix = cupyx.scipy.sparse.csr_matrix(problem.matrix)
        inverse = cupyx.scipy.sparse.csr_matrix(preconditioner(problem))
        vectors, tolerance = cupy.asarray(problem.start[:, None]), residual_for(problem, looseness)
        cupy.cuda.Device().synchronize()
        start = time.perf_counter()
        if method == "lobpcg":
            levels, _ = gpu.lobpcg(matrix, vectors, M=inverse, tol=tolerance, maxiter=2000, largest=False)
        else:
            levels = gpu.eigsh(matrix, 1, which="SA", tol=tolerance, return_eigenvectors=False)
        return checked(problem, levels.get(), start)

    return solve


def checked(problem: Problem, levels: Any, start: float) -> float:
    """The seconds since `start`, or infinity if the peer and teq disagree."""
    seconds = time.perf_counter() - start
    return seconds if len(levels) and abs(levels[0] / problem.level - 1) <= 1e-8 else math.inf


def chain_peers() -> dict[str, Solver]:
    """Those that can be told the ground state. SciPy's shift-invert takes far longer on a chain that fills in."""
    methods = ("GD_Olsen_plusK", "LOBPCG_OrthoBasis", "JDQMR_ETol")
    return {f"PRIMME {method}": by_primme(f"PRIMME_{method}") for method in methods} | {"SciPy lobpcg": by_lobpcg}


def spin_peers(on_gpu: bool) -> dict[str, Solver]:
    if on_gpu:
        return {f"CuPy {method}": by_cupy(method) for method in ("lobpcg", "eigsh")}
    return chain_peers() | {"SciPy eigsh": by_eigsh}
