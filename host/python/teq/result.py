"""The rows of a call, as arrays."""

from __future__ import annotations

import csv
import math
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._sources import Source
from ._tables import text_of
from .options import Path

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[np.float64]
KEY_NAMES = ("model", "size", "T", "rule", "disorder", "source")
ROWS_AT_ONCE = 1 << 16
KEYWORD_OF_COLUMN = {name: keyword for name, _, _, keyword in _core.record_fields() if keyword}


class _Series(NamedTuple):
    """Rows that differ in their sample alone."""

    key: str
    rows: int
    states: int
    shape: tuple[int, ...]
    labels: str


@lru_cache
def _record_type(values: int) -> np.dtype[np.void]:
    names, types, offsets, _ = map(list, zip(*_core.record_fields(), strict=True))
    types[-1] = f"({values},){types[-1]}"
    return np.dtype({"names": names, "formats": types, "offsets": offsets})


def _cut_up(values: bytearray, shapes: list[tuple[int, ...]]) -> Floats | list[Floats]:
    """One array if the series' rows have one shape, and otherwise one for each row."""
    flat = np.frombuffer(values)
    if len({shape[1:] for shape in shapes}) == 1:
        return flat.reshape(-1, *shapes[0][1:])
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes])[:-1])
    return [row for part, shape in zip(parts, shapes, strict=True) for row in part.reshape(shape)]


def _part_of_each(rows: Floats | list[Floats], part: int | slice) -> Floats | list[Floats]:
    return [row[part] for row in rows] if isinstance(rows, list) else rows[:, part]


def _as_number_if_whole(text: str) -> Hashable:
    return int(text) if text.isascii() and text.isdigit() and str(int(text)) == text else text


class Result:
    """An entry for each row that the command would write, in the same order.

    `r[r.size == 12]` and `r[:10]` pick rows. Each column is an array:

    model, size, T, rule, disorder, source: what was solved.
    sample: its number, or its place in a stack. `pick` takes these.
    E1: the lowest level above zero. In a flagged row it is an upper bound, or NaN.
    t_eq, barrier: 1/E1, the largest relaxation time; and ln t_eq.
    rel_error: a cautious estimate for every level; NaN in a flagged row. With estimate=True, the barrier's, at 95%.
    iterations: those of all levels together.
    status: why the row is flagged, or else "ok" or "estimate".
    E1_lower, E1_upper: proven bounds, with certify=True.
    mfpt: with start, the mean first-passage time from equilibrium within it, to the target or to absorption.
    flux: with start and target, the reactive flux.
    log_weight: with rare. The mean of exp(log_weight) g(barrier) estimates the mean of g; `teq.stats` allows for it.
    ground_energy, minima: with properties=True, the least U and the number of local minima.
    free_energy, mean_energy, heat_capacity, q2: with statics=True, -T ln Z, <U>, var(U)/T^2 and, for spins, <q^2>.
    tau_int, slow_share: with an observable, the integral of its correlation C(t), and the amplitude of E1 in that.
    """

    def __init__(
        self,
        columns: _core.Columns,
        series: Sequence[tuple[Any, ...]],
        records: NDArray[np.void],
        attached: dict[str, Floats | list[Floats]],
        own_labels: Sequence[Hashable],
        notes: list[str],
    ) -> None:
        self._columns, self._described, self._records = columns, series, records
        self._attached, self._own_labels = attached, own_labels
        self.notes = notes
        """How each input was read, and which devices were taken, as the command would say."""

    def __len__(self) -> int:
        return len(self._records)

    def __getitem__(self, which: Any) -> Result:
        rows = np.atleast_1d(np.arange(len(self))[which])
        attached = {
            name: [values[row] for row in rows] if isinstance(values, list) else values[rows]
            for name, values in self._attached.items()
        }
        return Result(self._columns, self._described, self._records[rows], attached, self._own_labels, self.notes)

    def __repr__(self) -> str:
        if len(self) == 1:
            about = f"E1 = {self.E1[0]:.8g}, barrier = {self.barrier[0]:.8g}, {self.status[0]}"
        else:
            about = f"{len(self)} rows, {np.count_nonzero(self.flagged)} flagged"
            about += ", estimates" if "estimate" in self.status else ""
        about += ", weighted" if "log_weight" in self._columns[1] else ""
        sizes = ", ".join(map(str, np.unique(self.size)))
        return f"<teq.Result: {self._keys[0][0]} of size {sizes or 'none'}; {about}>"

    @cached_property
    def _series(self) -> list[_Series]:
        return [
            _Series(key, rows, states, tuple(shape), labels) for key, rows, states, shape, labels in self._described
        ]

    @cached_property
    def _keys(self) -> list[list[str]]:
        return list(csv.reader(series.key for series in self._series))

    def _key_column(self, name: str, kind: type) -> NDArray[Any]:
        cells = [key[KEY_NAMES.index(name)] for key in self._keys]
        values = np.array(cells, object) if kind is str else np.array([kind(cell or "nan") for cell in cells])
        return np.asarray(values[self._records["series"]])

    def __getattr__(self, name: str) -> NDArray[Any]:
        """The columns of the library's table."""
        if not name.startswith("_") and name in self._columns[1]:
            return self._records[name].copy()
        if name in KEYWORD_OF_COLUMN:
            raise AttributeError(f"{name} comes with {KEYWORD_OF_COLUMN[name]}")
        return super().__getattribute__(name)  # type: ignore[no-any-return]  # raises a property's own error again

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._columns[1]})

    def _attachment(self, name: str, keyword: str) -> Any:
        if name not in self._attached:
            raise AttributeError(f"{name} come with {keyword}=True")
        return self._attached[name]

    @property
    def levels(self) -> Floats:
        """E1, E2 ... of each row, with the shape (rows, levels)."""
        return self._records["levels"][:, : self._columns[0]].copy()

    @property
    def _time_names(self) -> list[str]:
        return self._columns[2].split(",")[:-1]

    @property
    def times(self) -> Floats:
        """Those of `curve`."""
        if not self._time_names:
            raise AttributeError("a curve comes with times")
        return np.array([float(name[2:-1]) for name in self._time_names])

    @property
    def curve(self) -> Floats:
        """At each of `times`, with the shape (rows, times): the correlation C(t) of the observable; after a quench its
        mean A(t); or from a start the chance S(t) not yet to be absorbed."""
        return self._records["levels"][:, self._columns[0] :][:, : len(self.times)].copy()

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        pairs = self._records["levels"][:, self._columns[0] + len(self._time_names) :]
        if pairs.shape[1] == 0:
            raise AttributeError("timescales and amplitudes come with an observable, or with absorbing and start")
        counts = np.count_nonzero(~np.isnan(pairs[:, ::2]), axis=1)[:, None]
        places = np.arange(counts.max(initial=1))
        last = 2 * np.minimum(places, np.maximum(counts - 1, 0))
        timescales, amplitudes = (np.take_along_axis(pairs, last + part, axis=1) for part in (0, 1))
        return timescales, np.where((places < counts) | (counts == 0), amplitudes, 0)

    @property
    def timescales(self) -> Floats:
        """The curve is the sum of amplitudes * exp(-t / timescales) at every t. Both have the shape (rows, terms).

        The slowest come first, and a shorter sum is padded with amplitudes of 0. Only slow terms are levels.
        """
        return self._terms[0].copy()

    @property
    def amplitudes(self) -> Floats:
        """Of each of `timescales`."""
        return self._terms[1].copy()

    @property
    def status(self) -> NDArray[np.str_]:
        """Why the row is flagged, or else "ok" or "estimate"."""
        return np.asarray(np.take(_core.status_names(), self._records["status"]))

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether the levels are within the tolerance. An estimate is never ok: see `flagged`."""
        return np.asarray(self._records["status"] == 0)

    @property
    def flagged(self) -> NDArray[np.bool_]:
        """Whether the row is neither ok nor an estimate that has met the tolerance."""
        return np.asarray(~self.ok & (self.status != "estimate"))

    @property
    def vectors(self) -> Any:
        """phi_0 and then each mode, with vectors=True: (rows, levels + 1, states), or a list if the sizes differ.

        phi_0 squared is the equilibrium distribution. phi_k / phi_0 is what relaxes at the rate of level k.
        """
        return self._attachment("vectors", "vectors")

    @property
    def committors(self) -> Any:
        """Each state's chance to reach `target` before `start`, with vectors=True: (rows, states), or a list."""
        return self._attachment("committors", "start, target and vectors")

    @property
    def matrices(self) -> Any:
        """Each sample's energies, or its couplings with the fields on the diagonal, with export=True."""
        return self._attachment("matrices", "export")

    @property
    def model(self) -> NDArray[np.object_]:
        """The command's name for it."""
        return self._key_column("model", str)

    @property
    def size(self) -> NDArray[np.int64]:
        """N, L, or a chain's states."""
        return self._key_column("size", int)

    @property
    def T(self) -> Floats:
        """The temperature; NaN for a chain that has none."""
        return self._key_column("T", float)

    @property
    def rule(self) -> NDArray[np.object_]:
        """That of the rates; empty for a chain."""
        return self._key_column("rule", str)

    @property
    def disorder(self) -> NDArray[np.object_]:
        """Whatever else defines the ensemble, such as "gaussian field=0.5"."""
        return self._key_column("disorder", str)

    @property
    def source(self) -> NDArray[np.object_]:
        """The seed, or the input's name and a hash of it."""
        return self._key_column("source", str)

    def _shared_by_the_rows(self, field: str) -> Any:
        present = np.unique(self._records["series"])
        values = {getattr(series, field) for series in [self._series[i] for i in present] or self._series}
        if len(values) > 1:
            raise ValueError(f"the rows differ in their {field}: pick one, as in r[0]")
        return values.pop()

    @property
    def labels(self) -> list[Hashable] | None:
        """Those of the spins, or of a chain's states in the order of `vectors`. None where they go by index."""
        texts = self._shared_by_the_rows("labels").split("\n")[:-1]
        own = {text_of(label): label for label in self._own_labels}
        return [own.get(text, _as_number_if_whole(text)) for text in texts] or list(self._own_labels) or None

    @property
    def sides(self) -> tuple[int, ...]:
        """Of a sample's array. A walk's vectors can be reshaped to these."""
        return tuple(self._shared_by_the_rows("shape"))

    def worst(self, count: int = 1) -> Result:
        """The rows with the highest barriers, from the top down, whatever their size."""
        if count < 1:
            raise ValueError(f"the count must be at least 1, not {count}")
        return self[np.argsort(-self.barrier, kind="stable")[:count]]

    def to_pandas(self) -> pd.DataFrame:
        """The command's columns."""
        import pandas as pd

        names = _core.format_header(self._columns).decode().strip().split(",")
        levels = {f"E{k + 1}": column for k, column in enumerate(self.levels.T)}
        levels |= dict(zip(self._time_names, self.curve.T, strict=True)) if self._time_names else {}
        return pd.DataFrame({name: levels[name] if name in levels else getattr(self, name) for name in names})

    def csv_blocks(self) -> Iterator[bytes]:
        """The bytes that the command would write, a block at a time."""
        yield _core.format_header(self._columns)
        for start in range(0, len(self), ROWS_AT_ONCE):
            block = self._records[start : start + ROWS_AT_ONCE]
            for run in np.split(block, np.flatnonzero(np.diff(block["series"])) + 1):
                yield _core.format_rows(self._columns, self._series[run["series"][0]].key, run.tobytes())

    def to_csv(self, path: Path) -> None:
        """Writes the rows as the command does, in place of what the file held. `teq ... -o` can add to them."""
        with open(path, "wb") as file:
            file.writelines(self.csv_blocks())


def _add_to_energies(records: NDArray[np.void], columns: _core.Columns, key: str, offset: float) -> None:
    for name in ("ground_energy", "free_energy", "mean_energy"):
        records[name] += offset
    if " observable=energy quench=" in key:
        end = columns[0] + columns[2].count(",")
        records["levels"][:, columns[0] : end] += offset
        records["levels"][:, end + 1 : end + 2] += offset  # the limit's amplitude, if there are terms


def gather_result(
    columns: _core.Columns,
    series: Sequence[tuple[Any, ...]],
    sources: Sequence[Source],
    arrays: _core.Arrays,
    notes: list[str],
) -> Result:
    """From what `_core.describe` and `_core.allocate` gave."""
    packed, _, vectors, matrices = arrays
    records = np.frombuffer(packed, _record_type(columns[3]))
    if sources and sources[0].energy_offset:
        _add_to_energies(records, columns, series[0][0], sources[0].energy_offset)
    attached = {}
    if vectors is not None:
        modes, has_committors = columns[0] + 1, "flux" in columns[1]
        arrays_of_rows = _cut_up(vectors, [(rows, modes + has_committors, states) for _, rows, states, _, _ in series])
        attached["vectors"] = _part_of_each(arrays_of_rows, slice(modes))
        if has_committors:
            attached["committors"] = _part_of_each(arrays_of_rows, modes)
    if matrices is not None:
        attached["matrices"] = _cut_up(matrices, [(rows, *shape) for _, rows, _, shape, _ in series])
    return Result(columns, series, records, attached, sources[0].labels if sources else (), notes)
