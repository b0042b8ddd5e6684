"""The keywords that the models share, and their spelling on a command line."""

import os
from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Literal, SupportsFloat, SupportsIndex, TypedDict

from numpy.typing import ArrayLike

Numbers = SupportsFloat | Iterable[SupportsFloat] | str
"""A number, several, or the command's own spelling, such as "0.1:0.7:0.1"."""
Counts = SupportsIndex | float | Iterable[SupportsIndex | float] | str
Shapes = str | Iterable[SupportsIndex] | Iterable[str | Iterable[SupportsIndex]]
States = Hashable | Iterable[Hashable]
"""Labels or numbers: one, several, or the command's own spelling, such as "0:9,12"."""
Path = str | os.PathLike[str]
Boundary = Literal["reflecting", "periodic"]


class Options(TypedDict, total=False):
    """For every model."""

    tol: float
    max_iter: int
    method: Literal["auto", "paper"]
    levels: int
    certify: bool
    properties: bool
    observable: str | Path | ArrayLike | Mapping[Any, float]
    quench: States
    times: Numbers
    curves: bool | Path
    start: States
    target: States
    absorbing: States
    vectors: bool | Path
    shard: tuple[int, int] | str
    checkpoint: Path
    checkpoint_every: float
    device: str
    threads: int
    memory: int | str
    quiet: bool


class SampleOptions(Options, total=False):
    """For all but chains."""

    rule: Literal["metropolis", "glauber", "symmetric"]
    statics: bool
    first: int
    pick: Counts
    export: bool | Path


class ReadingOptions(TypedDict, total=False):
    """For your own systems."""

    label: str
    format: Literal["edges", "matrix", "points"]
    array: str
    header: bool
    decimal: Literal["point", "comma"]


class StackOptions(SampleOptions, ReadingOptions, total=False):
    """For Ising models and potentials."""

    samples: int


class ChainOptions(Options, ReadingOptions, total=False):
    """For chains."""

    samples: int
    first: int
    pick: Counts


SHARED = frozenset(StackOptions.__annotations__)
_FLAGS = frozenset(
    {
        "certify",
        "estimate",
        "properties",
        "statics",
        "potential",
        "energies",
        "largest_component",
        "reversible",
        "undirected",
        "json",
        "pool",
    }
)
_SETS = frozenset({"start", "target", "absorbing", "quench"})
_SHORT_NAMES = {"N": "-N", "L": "-L", "T": "-T", "p": "-p", "from_": "--from"}
_OF_THE_COMMAND_ALONE = ("output", "o", "summary", "retry", "dry_run")


def with_shared(function: str, own: Mapping[str, object], shared: Mapping[str, object]) -> dict[str, object]:
    """Refuses an unknown keyword. The command's parser judges whether a known one suits the model."""
    for name in shared:
        if name not in SHARED or (function, name) == ("chain", "export"):
            advice = ": Result.to_csv keeps the rows, and the command runs jobs that resume"
            raise TypeError(f"{function}() takes no keyword {name!r}{advice if name in _OF_THE_COMMAND_ALONE else ''}")
    return {**own, **shared}


def _spell_number(name: str, value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} cannot take {value!r}")
    return str(int(value)) if isinstance(value, Integral) else repr(float(value))


def _spell_state(name: str, state: Any) -> str:
    state = state.item() if hasattr(state, "item") else state
    if isinstance(state, bool):
        raise ValueError(f"{name} takes labels or numbers, not a mask: see numpy.flatnonzero")
    return '"' + str(state).replace('"', '""') + '"'


def _spell_states(name: str, states: Any) -> str:
    if isinstance(states, str):
        return states
    states = states.tolist() if hasattr(states, "tolist") else states
    return ",".join(_spell_state(name, state) for state in (states if isinstance(states, Iterable) else [states]))


def _spell_value(name: str, value: Any) -> str:
    if name in _SETS:
        return _spell_states(name, value)
    if type(value) in (int, float, str):
        return str(value)
    if isinstance(value, os.PathLike | bytes | str):
        return os.fsdecode(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if name == "header" and isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, range) and value and value.step > 0 and name != "samples":
        return f"{value[0]}:{value[-1]}:{value.step}"
    if not isinstance(value, Iterable):
        return _spell_number(name, value)
    separator = {"shard": "/", "tail": ":"}.get(name, ",")
    return separator.join("" if item is None else _spell_number(name, item) for item in value)


def spell_shapes(shapes: Any) -> str:
    """Bare numbers are the sides of one shape."""
    if isinstance(shapes, str) or not isinstance(shapes, Iterable):
        return str(shapes)
    items = list(shapes)
    return ("," if any(isinstance(item, Iterable) for item in items) else "x").join(map(spell_shapes, items))


def spell(options: Mapping[str, object]) -> list[str]:
    """The words of a command line. An option that is None is left out."""
    words = []
    for name, value in options.items():
        if value is None:
            continue
        option = _SHORT_NAMES.get(name) or "--" + name.replace("_", "-")
        if name not in _FLAGS:
            words.append(f"{option}={_spell_value(name, value)}")
        elif value not in (True, False):
            raise ValueError(f"{name} is True or False, not {value!r}")
        elif value:
            words.append(option)
    return words
