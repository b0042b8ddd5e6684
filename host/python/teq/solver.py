"""The models."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any, Literal

from ._engines import Engines
from ._sources import (
    is_instance,
    source_of_model,
    source_of_moves,
    source_with_fields,
    sources_of_energies,
    sources_of_links,
    unpack_chain,
)
from .options import (
    Boundary,
    ChainOptions,
    Counts,
    Numbers,
    Path,
    SampleOptions,
    Shapes,
    StackOptions,
    spell_shapes,
    with_shared,
)
from .result import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

BRIEF_SIDE = 128  # a larger lattice takes long enough to lay out that Ctrl-C should be heard meanwhile


class Solver:
    """Keeps its devices and its memory between calls, and has the same methods as the module.

    device: "auto", "cpu", "cuda" or "cuda:0,1". "auto" takes the CPU or the GPUs, whichever is faster.
    threads: the cores that the process may use, unless given.
    memory: for each device, in bytes or as "6G"; what is free, unless given.

    Several threads may call one solver at once. It can be pickled, and works in a forked child.
    """

    def __init__(self, device: str = "auto", threads: int | None = None, memory: int | str | None = None) -> None:
        self._engines = Engines({"device": device, "threads": threads, "memory": memory})

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self._engines.defaults.items() if value is not None)
        return f"teq.Solver({', '.join(given)})"

    def __reduce__(self) -> str | tuple[Any, ...]:
        return "_DEFAULT" if self is _DEFAULT else (Solver, tuple(self._engines.defaults.values()))

    def sk(
        self,
        N: Counts,
        T: Numbers | None = None,
        *,
        samples: Counts | None = None,
        seed: int | None = None,
        disorder: Literal["gaussian", "bimodal"] | None = None,
        mean: Numbers | None = None,
        field: Numbers | None = None,
        rare: float | None = None,
        estimate: bool | None = None,
        **options: Unpack[SampleOptions],
    ) -> Result:
        """Solves Sherrington-Kirkpatrick samples: U = -sum J s s - sum h s, with one spin flipping at a time.

        N: the numbers of spins, from 2 to 34, or to 64 for estimates.
        T: the temperatures [0.5].
        samples: how many [1], or how many for each N.
        seed: with N and its number, it names a sample [1].
        disorder, mean: J = mean/(N-1) + g/sqrt(N-1), where g is a normal, or its sign for "bimodal".
        field: the standard deviation of random fields [0].
        rare: draw weighted samples that reach a probability of 10^-rare. See `Result.log_weight`.
        estimate: by sampling, for up to 64 spins; tol is then the error of the barrier [0.05].

        N, T, mean and field may be lists, and every combination is solved.
        """
        own = {"N": N, "T": T, "samples": samples, "seed": seed, "disorder": disorder, "mean": mean, "field": field}
        return self._engines.solve("sk", with_shared("sk", own | {"rare": rare, "estimate": estimate}, options))

    def walk(
        self,
        L: Counts,
        T: Numbers | None = None,
        *,
        samples: Counts | None = None,
        seed: int | None = None,
        dim: Literal[1, 2, 3] | None = None,
        hurst: Numbers | None = None,
        boundary: Boundary | None = None,
        **options: Unpack[SampleOptions],
    ) -> Result:
        """Solves random walks on potentials of L^dim sites, with mean [U(r) - U(r')]^2 = |r - r'|^(2 hurst).

        L, dim: the sides, and the dimensions [2].
        T: the temperatures [1].
        samples: how many [1], or how many for each L.
        seed: with L and its number, it names a sample [1].
        hurst: between 0 and 1 [0.5].
        boundary: "reflecting", unless it is "periodic".

        L, T and hurst may be lists, and every combination is solved.
        """
        own = {"L": L, "T": T, "samples": samples, "seed": seed, "dim": dim, "hurst": hurst, "boundary": boundary}
        is_small = isinstance(L, int) and L <= BRIEF_SIDE and dim != 3
        return self._engines.solve("walk", with_shared("walk", own, options), opens_quickly=is_small)

    def lattice(
        self,
        shape: Shapes,
        T: Numbers | None = None,
        *,
        samples: Counts | None = None,
        seed: int | None = None,
        disorder: Literal["gaussian", "bimodal"] | None = None,
        mean: Numbers | None = None,
        spread: float | None = None,
        field: Numbers | None = None,
        boundary: Literal["periodic", "open"] | None = None,
        estimate: bool | None = None,
        **options: Unpack[SampleOptions],
    ) -> Result:
        """Solves spins on a lattice, numbered row by row: Edwards-Anderson, the ferromagnet or the random-field model.

        shape: its 1 to 4 sides, as (4, 4) or "4x4"; or a list of such shapes.
        T: the temperatures, which must be given.
        samples: how many [1], or how many for each shape.
        seed: with the shape and its number, it names a sample [1].
        disorder, mean, spread: J = mean + spread g on each bond [0 and 1]. g is a normal, or its sign for "bimodal".
        field: the standard deviation of random fields [0].
        boundary: "periodic", unless it is "open".
        estimate: by sampling, for up to 64 spins; tol is then the error of the barrier [0.05].
        """
        own: dict[str, object] = {
            "shape": spell_shapes(shape),
            "T": T,
            "samples": samples,
            "seed": seed,
            "disorder": disorder,
        }
        own |= {"mean": mean, "spread": spread, "field": field, "boundary": boundary, "estimate": estimate}
        return self._engines.solve("lattice", with_shared("lattice", own, options))

    def pspin(
        self,
        N: Counts,
        p: int,
        T: Numbers | None = None,
        *,
        samples: Counts | None = None,
        seed: int | None = None,
        **options: Unpack[SampleOptions],
    ) -> Result:
        """Solves p-spin glasses: U = -sum J s...s over all sets of p spins, with a variance of p!/(2 N^(p-1)).

        N, p: the numbers of spins, and how many are in each term.
        T: the temperatures, which must be given.
        samples: how many [1], or how many for each N.
        seed: with N and its number, it names a sample [1].
        """
        own = {"N": N, "p": p, "T": T, "samples": samples, "seed": seed}
        return self._engines.solve("pspin", with_shared("pspin", own, options))

    def rem(
        self,
        N: Counts,
        T: Numbers | None = None,
        *,
        samples: Counts | None = None,
        seed: int | None = None,
        **options: Unpack[SampleOptions],
    ) -> Result:
        """Solves the random energy model, in which each state's energy is an independent normal of variance N/2.

        N: the numbers of spins.
        T: the temperatures, which must be given.
        samples: how many [1], or how many for each N.
        seed: with N and its number, it names a sample [1].
        """
        own = {"N": N, "T": T, "samples": samples, "seed": seed}
        return self._engines.solve("rem", with_shared("rem", own, options))

    def energies(self, U: Any, T: Numbers | None = None, **options: Unpack[StackOptions]) -> Result:
        """Solves N spins with any energy, of which one flips at a time.

        U: the 2^N energies, where bit i of the index is set if s_i = -1; a stack of those; or paths.
        T: the temperatures, which must be given.
        """
        sources = sources_of_energies(U)
        return self._engines.solve("energies", with_shared("energies", {"T": T}, options), sources)

    def ising(
        self,
        J: Any,
        h: Any = None,
        T: Numbers | None = None,
        *,
        energy: Literal["minus", "plus", "qubo", "qubo-symmetric"] | None = None,
        estimate: bool | None = None,
        **options: Unpack[StackOptions],
    ) -> Result:
        """Solves your own Ising models: U = -sum_{i<j} J_ij s_i s_j - sum_i h_i s_i.

        J: a symmetric or triangular matrix, dense or sparse; a stack of them; a DataFrame that holds a matrix or
            lists edges; a dict or Series by pairs of labels; a networkx graph; paths of files; or a dimod
            BinaryQuadraticModel, which keeps dimod's sign and offset.
        h: a number, n of them, a stack of those, or a dict or Series by label. Without it, J's diagonal holds them.
        T: the temperatures, which must be given.
        energy: "plus" turns the sign, and "qubo" reads U = sum Q x x with x = 0 or 1.
        estimate: by sampling, for up to 64 spins; tol is then the error of the barrier [0.05].

        In the index of a state, bit i is set where s_i = -1, or x_i = 1.
        """
        own: dict[str, object] = {"T": T, "energy": energy, "estimate": estimate}
        if not is_instance(J, "dimod", "BinaryQuadraticModel"):
            sources = sources_of_links(J) if h is None else [source_with_fields(J, h)]
        elif h is None and energy is None:
            source, own["energy"] = source_of_model(J)
            sources = [source]
        else:
            raise ValueError("a dimod model has its own fields and sign, so h and energy do not apply")
        return self._engines.solve("ising", with_shared("ising", own, options), sources)

    def potential(
        self,
        U: Any,
        T: Numbers | None = None,
        *,
        dim: Literal[1, 2, 3] | None = None,
        boundary: Boundary | None = None,
        largest_component: bool = False,
        **options: Unpack[StackOptions],
    ) -> Result:
        """Solves random walks on your own energies.

        U: a row or a matrix of energies; a stack of matrices; a DataFrame; or paths.
            With format="points", it lists coordinates and energies. A site whose energy is inf cannot be entered.
        T: the temperatures [1].
        dim: 3 reads an array of three axes as one sample, and 1 reads each row of a matrix as one [2].
        boundary: "reflecting", unless it is "periodic".
        largest_component: where sites of inf leave islands, keep only the largest.
        """
        own = {"potential": True, "T": T, "dim": dim, "boundary": boundary, "largest_component": largest_component}
        return self._engines.solve("walk", with_shared("potential", own, options), sources_of_energies(U))

    def graph(self, edges: Any, U: Any, T: Numbers | None = None, **options: Unpack[StackOptions]) -> Result:
        """Solves any moves between states that are numbered from 0: exchanges, Potts spins, constrained flips.

        edges: each move once, as rows (x, y) or (x, y, rate); a sparse matrix of the rates; a networkx graph; or a
            path. A move is tried both ways at its rate, or at 1, and taken by `rule`.
        U: an energy for each state; a stack of those, which is solved in batches; or paths.
        T: the temperatures, which must be given.
        """
        own = with_shared("graph", {"T": T, "energies": True}, options)
        return self._engines.solve("graph", own, sources_of_energies(U), moves=source_of_moves(edges))

    def chain(
        self,
        matrix: Any = None,
        *,
        lag: Numbers | None = None,
        kind: Literal["rates", "probabilities", "counts"] | None = None,
        from_: Literal["rows", "columns"] | None = None,
        largest_component: bool = False,
        reversible: bool = False,
        undirected: bool = False,
        minima: Path | None = None,
        saddles: Path | None = None,
        T: Numbers | None = None,
        **options: Unpack[ChainOptions],
    ) -> Result:
        """Solves your own Markov chain. It must obey detailed balance, but for a passage: E1 is then NaN.

        matrix: a generator, rates, transition probabilities or counts: dense, sparse, a DataFrame that holds a
            matrix or lists links, a dict or Series by pairs of labels, a networkx graph, a deeptime model, or paths.
            An array of three axes is a stack of chains.
        lag: the time of one step [1]. For probabilities and counts, a level is -ln|eigenvalue|/lag.
        kind, from_: what the entries are, and where moves start. The sums tell, as they do for a file.
        largest_component: keep only the largest connected part.
        reversible: solve the likeliest chain that is in balance, as for raw counts.
        undirected: each link goes both ways.
        minima, saddles, T: PATHSAMPLE's min.data and ts.data in the place of a matrix, and their temperatures.
        """
        own: dict[str, object] = {
            "lag": lag,
            "kind": kind,
            "from_": from_,
            "minima": minima,
            "saddles": saddles,
            "T": T,
        }
        own |= {"largest_component": largest_component, "reversible": reversible, "undirected": undirected}
        if matrix is None and minima is None and saddles is None:
            raise ValueError("teq.chain needs a matrix, or minima and saddles")
        matrix, declared = unpack_chain(matrix)
        own |= {name: value for name, value in declared.items() if own[name] is None or own[name] is False}
        sources = [] if matrix is None else sources_of_links(matrix)
        return self._engines.solve(
            "chain", with_shared("chain", own, options), sources, opens_quickly=matrix is not None
        )


_SHARED_HELP = """
        Keywords that the models share:
            levels: how many of the lowest levels above zero [1].
            vectors: True for their modes, or a folder for them.
            certify: add proven bounds for E1.
            properties: add the ground energy and the number of local minima.
            start, target: add the mean first-passage time, the flux and, with vectors, the committor. Each is a
                list of labels or numbers of states; for spins also "ground" and "mirror".
            absorbing: such a list of states that absorb. E1 is then the slowest decay of the rest. With start, add the
                mean time to absorption; the curve is then the chance not yet to be absorbed.
            statics: add the free energy, the mean energy, the heat capacity and <q^2>. Not for chains.
            observable: "energy"; for spins "magnetisation", "overlap" or "spins"; for a walk "position"; or an array,
                a Series, a dict or a file with a value for each state. Adds tau_int and slow_share, and the curve is
                its correlation in equilibrium.
            quench: "uniform", or a list of states. The curve is then the observable's mean after that start.
            times: at which `Result.curve` has the curve.
            curves: a folder for each curve's timescales and amplitudes, which the result has too; or False for neither.
            rule: "metropolis", "glauber" or "symmetric". Not for chains.
            samples, first, pick, shard: how many; the first one [0]; only these samples; or part (i, n) of them.
            export: True for each sample's matrix, or a folder for them. Not for chains.
            tol, max_iter, method: the relative error [1e-8], the most iterations, and "auto" or "paper".
            checkpoint, checkpoint_every: a folder in which long samples are saved, and the seconds between saves.
            label, format, array, header, decimal: how your own system is named and read.
            device, threads, memory: as for `Solver`.
            quiet: draw no progress bar.

        Bad input raises ValueError, and a job that cannot fit MemoryError. A flagged sample gives a TeqWarning.
        After Ctrl-C, the KeyboardInterrupt's `finished` holds the rows so far.
        """
for _method in (method for name, method in vars(Solver).items() if not name.startswith("_")):
    _method.__doc__ = f"{inspect.getdoc(_method)}\n\n{inspect.cleandoc(_SHARED_HELP)}"

_DEFAULT = Solver()
sk = _DEFAULT.sk
walk = _DEFAULT.walk
lattice = _DEFAULT.lattice
pspin = _DEFAULT.pspin
rem = _DEFAULT.rem
energies = _DEFAULT.energies
ising = _DEFAULT.ising
potential = _DEFAULT.potential
graph = _DEFAULT.graph
chain = _DEFAULT.chain
