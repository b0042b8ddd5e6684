"""The largest relaxation time t_eq = 1/E1 of a disordered system, from its master equation.

    r = teq.sk([8, 12, 16], T=0.5, samples=1000)
    r.barrier            # ln t_eq, an entry for each sample
    teq.stats(r).psi     # mean barrier ~ N^psi

`sk`, `lattice`, `pspin`, `rem` and `walk` draw random samples. `ising`, `energies`, `potential`, `graph` and `chain`
take your own systems. `stats`, `worst` and `plot` look at the results.
The keywords are the options of the command `teq`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Exponent",
    "Result",
    "Solver",
    "Statistics",
    "TeqWarning",
    "chain",
    "energies",
    "graph",
    "ising",
    "lattice",
    "plot",
    "potential",
    "pspin",
    "rem",
    "sk",
    "stats",
    "walk",
    "worst",
]

if TYPE_CHECKING:
    from . import plot
    from ._warnings import TeqWarning
    from .analysis import Exponent, Statistics, stats, worst
    from .result import Result
    from .solver import Solver, chain, energies, graph, ising, lattice, potential, pspin, rem, sk, walk

    __version__: str
else:
    # Names are imported on first use. So the command starts without NumPy, and figures need no compiled code.
    _HOMES = {
        "_warnings": ("TeqWarning",),
        "analysis": ("Exponent", "Statistics", "stats", "worst"),
        "result": ("Result",),
        "solver": (
            "Solver",
            "chain",
            "energies",
            "graph",
            "ising",
            "lattice",
            "potential",
            "pspin",
            "rem",
            "sk",
            "walk",
        ),
    }

    def __getattr__(name: str) -> object:
        if name == "plot":
            return import_module(".plot", __name__)
        if name == "__version__":
            return import_module("._core", __name__).version
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module 'teq' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
