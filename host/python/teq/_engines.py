"""Runs a call: it is written as a command line, which the command's own code checks and solves."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from . import _core
from ._sources import Source, source_of_observable
from ._waiting import run_with_bar, wait_for
from ._warnings import warn
from .options import spell
from .result import Result, gather_result

# Work of a few milliseconds is done on the caller's thread, as another would cost a tenth of one.
BRIEF_VALUES = 1 << 18
BRIEF_BYTES = 1 << 16
_NOTHING = Source("")


def _is_wanted_in_memory(options: dict[str, object], name: str) -> bool:
    """Takes the option away, unless it names a folder."""
    return name in options and not isinstance(options[name], str | os.PathLike) and bool(options.pop(name))


def _wants_terms(options: dict[str, object]) -> bool:
    """A curve comes with them, unless they are declined."""
    has_start = options.get("absorbing") is not None and options.get("start") is not None
    is_declined = options.get("curves") is False
    return _is_wanted_in_memory(options, "curves") or (
        not is_declined and (has_start or options.get("observable") is not None)
    )


def _take_observable(options: dict[str, object]) -> Source | None:
    """Leaves its name in the place of one that is in memory."""
    observable = options.get("observable")
    if observable is None or isinstance(observable, str | os.PathLike):
        return None
    source = source_of_observable(observable)
    options["observable"] = source.name
    return source


class _Wishes(NamedTuple):
    """What a call has beside its command line and its inputs."""

    vectors: bool = False
    terms: bool = False
    observable: Source | None = None
    moves: Source | None = None


class Engines:
    """A call takes an idle engine, or makes one, and puts it back if all went well.

    So there is no lock, for threads to wait on or for a forked child to inherit.
    """

    def __init__(self, defaults: dict[str, object]) -> None:
        self.defaults = defaults
        self._device_words = spell(defaults)
        self._idle: list[tuple[_core.Engine, list[str]]] = []  # each with the device options that it was given
        if defaults["device"] != "auto":  # a missing GPU should be told at once
            self._begin(["sk", "-N=2"], self._device_words, (), _Wishes(), True)

    def _begin(
        self, words: list[str], device_words: list[str], sources: Sequence[Source], wishes: _Wishes, is_brief: bool
    ) -> tuple[_core.Engine, _core.Handle]:
        words = ["teq", *words, *device_words, "--"]
        contents = []
        words += [source.name for source in sources]
        for source in (*sources, wishes.observable or _NOTHING, wishes.moves or _NOTHING):
            contents.append((source.array, source.table, source.layout))
            values = source.table[0] if source.table else source.array
            is_brief &= source is _NOTHING or (values is not None and len(values) <= BRIEF_BYTES)
        line = os.fsencode("\0".join(words) + "\0")
        if line.count(0) != len(words):
            raise ValueError("an argument holds a null character")
        try:
            engine, former_words = self._idle.pop()
        except IndexError:
            engine, former_words = _core.new_engine(), []
        arguments = (engine, former_words != device_words, line, tuple(contents), wishes.vectors, wishes.terms)
        return engine, _core.begin(*arguments) if is_brief else wait_for(partial(_core.begin, *arguments))

    def _take_device_words(self, options: dict[str, object]) -> list[str]:
        if self.defaults.keys().isdisjoint(options):
            return self._device_words
        given = {name: options.pop(name, None) for name in self.defaults}
        return spell({name: self.defaults[name] if value is None else value for name, value in given.items()})

    def solve(
        self,
        command: str,
        options: dict[str, object],
        sources: Sequence[Source] = (),
        opens_quickly: bool = True,
        moves: Source | None = None,
    ) -> Result:
        quiet = bool(options.pop("quiet", False))
        vectors, matrices = _is_wanted_in_memory(options, "vectors"), _is_wanted_in_memory(options, "export")
        wishes = _Wishes(vectors, _wants_terms(options), _take_observable(options), moves)
        device_words = self._take_device_words(options)
        words = [command, *([moves.name] if moves else []), *spell(options)]
        engine, handle = self._begin(words, device_words, sources, wishes, opens_quickly)

        columns, series, work = _core.describe(handle)
        arrays = _core.allocate(handle, matrices)
        is_finished, is_brief = (
            arrays[1],
            work <= BRIEF_VALUES and not (options.get("estimate") or wishes.terms or columns[2]),
        )
        try:
            flagged = _core.run(handle) if is_brief else run_with_bar(handle, len(is_finished), quiet)
        except KeyboardInterrupt as interrupt:
            so_far = gather_result(columns, series, sources, arrays, [])
            interrupt.finished = so_far[memoryview(is_finished).cast("?")]  # type: ignore[attr-defined]
            raise
        self._idle.append((engine, device_words))

        notes = []
        for text, is_warning in _core.notices(handle):
            notes.append(text)
            if is_warning:
                warn(text)
        if flagged:
            kept = "an unfinished estimate" if options.get("estimate") else "an upper bound for E1"
            warn(f"{flagged} of {len(is_finished)} samples are flagged, with {kept} at most")
        return gather_result(columns, series, sources, arrays, notes)
