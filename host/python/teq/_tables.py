"""Labelled data as a typed table: its numbers stay doubles, and its labels stay labels."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._core import Table


class Column(NamedTuple):
    name: Hashable
    values: NDArray[np.float64]  # NaN for a word or a gap among numbers, and -inf for a gap among words
    words: Sequence[Hashable] | None = None  # all its cells, if any is no number


class Links(NamedTuple):
    """An edge list. The names say what its three columns are, as a header does."""

    sources: list[Hashable]
    targets: list[Hashable]
    values: list[Any]
    names: tuple[Hashable, Hashable, Hashable] = ("", "", "")


def text_of(label: Hashable) -> str:
    """What a label is called in messages, in files and among the sets of states."""
    return str(label).replace("\n", "\\n").replace("\0", "\\0")


def _joined(labels: Iterable[Hashable]) -> bytes:
    return "".join(text_of(label) + "\0" for label in labels).encode(errors="backslashreplace")


def _is_real(cell: object) -> bool:
    return isinstance(cell, numbers.Number | np.bool_) and not isinstance(cell, complex | np.complexfloating)


def column_of_labels(name: Hashable, labels: Sequence[Hashable]) -> Column:
    """Whole numbers from 0 go by their value, and all else by its text."""
    values = np.array([float(x) if isinstance(x, int | np.integer) and 0 <= x < 2**53 else math.nan for x in labels])
    return Column(name, values, labels if np.isnan(values).any() else None)


def column_of_cells(name: Hashable, cells: Sequence[Any]) -> Column:
    if all(cell is None or _is_real(cell) for cell in cells):
        return Column(name, np.array([math.nan if cell is None else float(cell) for cell in cells]))
    column = column_of_labels(name, cells)
    column.values[[cell is None for cell in cells]] = -math.inf
    return column


def _column_of_series(name: Hashable, series: Any) -> Column:
    if series.dtype.kind in "biuf":
        return Column(name, series.to_numpy(np.float64, na_value=math.nan))
    return column_of_cells(name, [None if gap else cell for cell, gap in zip(series, series.isna(), strict=True)])


def columns_of_frame(frame: Any) -> list[Column]:
    return [_column_of_series(name, series) for name, series in frame.items()]


def columns_of_links(links: Links) -> list[Column]:
    ends = map(column_of_labels, links.names, (links.sources, links.targets))
    return [*ends, column_of_cells(links.names[2], links.values)]


def distinct_labels(columns: Sequence[Column], *axes: Iterable[Hashable]) -> list[Hashable]:
    """The caller's own objects, which the results give back."""
    labels = {label: None for some in (*axes, *(column.words or () for column in columns[:2])) for label in some}
    by_text: dict[str, Hashable] = {}
    for label in labels:
        if by_text.setdefault(text_of(label), label) is not label and not axes:
            raise ValueError(f"the labels {by_text[text_of(label)]!r} and {label!r} are spelt alike")
    return list(by_text.values())


def typed_table(columns: Sequence[Column], rows: Iterable[Hashable] = (), axes: tuple[Hashable, ...] = ()) -> Table:
    values = np.stack([column.values for column in columns], axis=1) if columns else np.empty(0)
    words = tuple(None if column.words is None else _joined(column.words) for column in columns)
    row_axis, column_axis = ("" if name is None else text_of(name) for name in axes or (None, None))
    return values.tobytes(), words, _joined(rows), _joined(column.name for column in columns), row_axis, column_axis


def links_of_mapping(mapping: Mapping[Any, Any]) -> Links:
    """As dimod, OpenJij and PyQUBO hand out couplings and QUBOs."""
    for key in mapping:
        if not isinstance(key, tuple) or len(key) != 2:
            raise ValueError(f"the keys of a dict are pairs of labels, such as ('a', 'b'), and {key!r} is none")
    return Links([key[0] for key in mapping], [key[1] for key in mapping], list(mapping.values()))


def links_of_series(series: Any) -> Links:
    """With two levels of index, as from groupby."""
    sources, targets = (series.index.get_level_values(level).tolist() for level in (0, 1))
    source, target = ("" if name is None else name for name in series.index.names)
    return Links(sources, targets, series.tolist(), (source, target, series.name or "value"))


def _value_attribute(graph: Any) -> Hashable:
    names = {name: None for *_, data in graph.edges(data=True) for name, value in data.items() if _is_real(value)}
    if "weight" not in names and len(names) > 1:
        raise ValueError(f"the graph's edges have the numbers {', '.join(map(repr, names))}: call one of them 'weight'")
    return "weight" if "weight" in names else next(iter(names), "weight")


def links_of_graph(graph: Any) -> Links:
    """Of networkx. An edge with no weight has 1, parallel edges add, and a node with no edge is kept."""
    name = _value_attribute(graph)
    totals: dict[tuple[Hashable, Hashable], Any] = {(node, node): 0 for node, degree in graph.degree if degree == 0}
    for source, target, value in graph.edges(data=name, default=1 if name == "weight" else None):
        if not _is_real(value):
            raise ValueError(f"the {name!r} of the edge from {source!r} to {target!r} is no real number")
        totals[source, target] = totals.get((source, target), 0) + value
    return links_of_mapping(totals)._replace(names=("from", "to", name))
