"""Levels of a stack of Ising models, through ctypes: python3 ising.py [path to libteq.so]."""

import ctypes
import sys

import numpy as np
from numpy.typing import NDArray

RESULT = np.dtype(
    [("sample", "u8"), ("e1", "f8"), ("rel_error", "f8"), ("ground_energy", "f8"), ("iterations", "i4"), ("flag", "i4")]
)
teq = ctypes.CDLL(sys.argv[1] if len(sys.argv) > 1 else "libteq.so.1")
teq.teq_solver_new.restype = ctypes.c_void_p
teq.teq_error.restype = ctypes.c_char_p


def lowest_levels(couplings: NDArray[np.float64], temperature: float, levels: int) -> NDArray[np.float64]:
    """Glauber dynamics for a stack of matrices with fields on their diagonals. A flagged sample gives NaN."""
    couplings = np.ascontiguousarray(couplings, dtype=np.float64)
    count, spins, glauber = ctypes.c_size_t(len(couplings)), couplings.shape[1], 1
    results, found = np.zeros(len(couplings), RESULT), np.zeros((len(couplings), levels))
    solver, problem = ctypes.c_void_p(teq.teq_solver_new()), ctypes.c_void_p()
    try:
        if (
            teq.teq_set_temperature(solver, ctypes.c_double(temperature))
            or teq.teq_set_rule(solver, glauber)
            or teq.teq_set_levels(solver, levels)
            or teq.teq_problem_ising(solver, spins, count, couplings.ctypes, ctypes.byref(problem))
            or teq.teq_solve(solver, problem, ctypes.c_uint64(0), count, results.ctypes, found.ctypes, None)
        ):
            raise RuntimeError(teq.teq_error(solver).decode())
    finally:
        teq.teq_problem_free(problem)
        teq.teq_solver_free(solver)
    found[results["flag"] != 0] = np.nan
    return found


if __name__ == "__main__":
    ring = np.roll(np.eye(10), 1, axis=1)
    rings = np.array([strength * (ring + ring.T) for strength in (0.5, 1, 2)])
    np.set_printoptions(precision=12)
    print(lowest_levels(rings, temperature=1, levels=2))  # the first of each is 1 - tanh(2J/T)
