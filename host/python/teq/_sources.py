"""Hands what is in memory to the command's readers: an array as its file's bytes, and labelled data as a table."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._tables import (
    Links,
    columns_of_frame,
    columns_of_links,
    distinct_labels,
    links_of_graph,
    links_of_mapping,
    links_of_series,
    typed_table,
)


class Layout(IntEnum):
    """As the readers' TableLayout."""

    ANY = 0
    EDGES = 1
    MATRIX = 2
    POINTS = 3


class Source(NamedTuple):
    """A true file has neither array nor table."""

    name: str
    array: bytes | None = None
    table: _core.Table | None = None
    layout: Layout = Layout.ANY
    labels: Sequence[Hashable] = ()  # the caller's own, which the readers know by their text
    energy_offset: float = 0


def is_instance(value: object, module: str, *classes: str) -> bool:
    """Imports nothing: nobody holds an object of a module that is not loaded."""
    loaded = sys.modules.get(module)
    return loaded is not None and any(isinstance(value, getattr(loaded, name, ())) for name in classes)


def _is_sparse(value: object) -> bool:
    return is_instance(value, "scipy.sparse", "spmatrix", "sparray")


def _is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def _as_array(data: object, name: str) -> NDArray[Any]:
    if type(data) is not np.ndarray and np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries: fill them in")
    try:
        array = np.asarray(data)
        return array.astype(np.float64) if array.dtype.hasobject else array
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} is no array of real numbers: {error}") from None


@lru_cache
def _npy_header(dtype: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": dtype.str, "fortran_order": False, "shape": shape})
    return stream.getvalue()


def _from_array(data: object, layout: Layout = Layout.MATRIX) -> Source:
    array = _as_array(data, "array")
    return Source("array", _npy_header(array.dtype, array.shape) + array.tobytes(), layout=layout)


def _from_sparse(matrix: Any) -> Source:
    if matrix.ndim != 2:
        raise ValueError(f"a sparse matrix has two axes, and this has {matrix.ndim}")
    stream = io.BytesIO()
    known_format = matrix if matrix.format in ("csr", "csc", "coo") else matrix.tocoo()
    sys.modules["scipy.sparse"].save_npz(stream, known_format, compressed=False)
    return Source("sparse", stream.getvalue())


def _is_default_axis(axis: Any) -> bool:
    return axis.name is None and list(axis) == list(range(len(axis)))


def _from_frame(frame: Any, layout: Layout = Layout.ANY) -> Source:
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise ValueError("a DataFrame's rows and columns must each have one level of labels")
    columns = columns_of_frame(frame)
    table = typed_table(columns, frame.index, (frame.index.name, frame.columns.name))
    has_words = any(column.words for column in columns)
    labels = distinct_labels(columns) if has_words else distinct_labels((), frame.index, frame.columns)
    return Source("frame", table=table, layout=layout, labels=labels)


def _from_links(links: Links) -> Source:
    columns = columns_of_links(links)
    return Source("links", table=typed_table(columns), layout=Layout.EDGES, labels=distinct_labels(columns))


def _links_of(data: Any) -> Links | None:
    if is_instance(data, "networkx", "Graph"):
        return links_of_graph(data)
    if is_instance(data, "pandas", "Series") and data.index.nlevels == 2:
        return links_of_series(data)
    return links_of_mapping(data) if isinstance(data, Mapping) and not _is_sparse(data) else None


def _paths_of(data: Any) -> list[Source]:
    paths = data if isinstance(data, list | tuple) else [data]
    return [Source(os.fspath(path)) for path in paths] if all(map(_is_path, paths)) else []


def _is_bare_frame(frame: Any) -> bool:
    return _is_default_axis(frame.index) and _is_default_axis(frame.columns)


def sources_of_links(data: Any) -> list[Source]:
    """Of couplings or a chain. An array is always a matrix or a stack of them, unless `format` says otherwise."""
    if type(data) is np.ndarray:
        return [_from_array(data)]
    if (links := _links_of(data)) is not None:
        return [_from_links(links)]
    if is_instance(data, "pandas", "DataFrame"):
        is_square = _is_bare_frame(data) and len(data.index) == len(data.columns)
        if not is_square or any(dtype.kind not in "biuf" for dtype in data.dtypes):
            return [_from_frame(data)]
        return [_from_frame(data, Layout.MATRIX) if data.isna().any(axis=None) else _from_array(data)]
    return _paths_of(data) or [_from_sparse(data) if _is_sparse(data) else _from_array(data)]


def source_of_moves(data: Any) -> Source:
    """Of a graph. Its name goes before the options, and so must not look like one."""
    source, *others = sources_of_links(data)
    if others:
        raise ValueError("all samples share one graph, and edges names several files")
    for label in source.labels if source.layout is Layout.EDGES else ():
        if not isinstance(label, int | np.integer):
            raise ValueError(f"states are numbered from 0, and one is {label!r}: see convert_node_labels_to_integers")
    return source._replace(name=os.path.join(".", source.name)) if source.name.startswith("-") else source


def sources_of_energies(data: Any) -> list[Source]:
    """Of sites or of spins' states."""
    if is_instance(data, "pandas", "Series") and data.index.nlevels > 1:  # as from stack()
        return [_from_frame(data.reset_index(allow_duplicates=True), Layout.POINTS)]
    if (
        is_instance(data, "pandas", "Series")
        and data.index.dtype.kind in "iuf"
        and not data.index.is_monotonic_increasing
    ):
        raise ValueError("the Series is numbered out of order: call sort_index, or to_numpy to keep its order")
    if is_instance(data, "pandas", "DataFrame") and not _is_bare_frame(data):
        return [_from_frame(data)._replace(labels=())]
    return _paths_of(data) or [_from_sparse(data) if _is_sparse(data) else _from_array(data, Layout.ANY)]


def source_of_observable(data: Any) -> Source:
    """A Series or a dict has a value for each label."""
    if isinstance(data, Mapping):
        import pandas as pd

        data = pd.Series(list(data.values()), pd.Index(list(data), tupleize_cols=False))
    if is_instance(data, "pandas", "Series"):
        data = data.astype(float).to_frame("value")
    return _from_frame(data) if is_instance(data, "pandas", "DataFrame") else _from_array(data)


def unpack_chain(data: Any) -> tuple[Any, dict[str, object]]:
    """The matrix or links within a model of another library, and the options that the model declares."""
    if is_instance(data, "deeptime.markov.msm", "MarkovStateModel"):
        return data.transition_matrix, {"lag": data.lagtime, "kind": "probabilities", "from_": "rows"}
    if is_instance(data, "deeptime.markov", "TransitionCountModel"):
        return data.count_matrix, {"lag": data.lagtime, "kind": "counts"}
    return data, {"undirected": not data.is_directed()} if is_instance(data, "networkx", "Graph") else {}


def _check_spins(count: int) -> None:
    """Before a dense matrix is made."""
    if count > _core.most_spins:
        raise ValueError(f"{count} spins are too many: teq takes at most {_core.most_spins}, with estimate=True")


def _with_fields(couplings: NDArray[Any], fields: NDArray[Any]) -> NDArray[Any]:
    if couplings.ndim not in (2, 3) or couplings.shape[-1] != couplings.shape[-2]:
        raise ValueError(f"with h, J must be a square matrix or a stack of them, and its shape is {couplings.shape}")
    spins = couplings.shape[-1]
    _check_spins(spins)
    stacks = {array.shape[0] for array, axes in ((couplings, 3), (fields, 2)) if array.ndim == axes}
    if fields.ndim > 2 or fields.shape[-1:] not in ((), (spins,)) or len(stacks) > 1:
        raise ValueError(f"h has the shape {fields.shape}, which does not go with J's, {couplings.shape}")
    if couplings.dtype.kind not in "biuf" or fields.dtype.kind not in "biuf":
        raise ValueError(f"J and h must hold real numbers, and not {couplings.dtype} and {fields.dtype}")
    if np.count_nonzero(couplings.diagonal(0, -2, -1)):
        raise ValueError("J's diagonal is read as the fields, so with h it must be zero")
    matrices = np.empty((*stacks, spins, spins))
    matrices[...] = couplings
    matrices.reshape(*stacks, spins * spins)[..., :: spins + 1] = fields
    return matrices


def _fields_by_label(fields: Any) -> dict[Hashable, Any] | None:
    if is_instance(fields, "pandas", "DataFrame"):
        raise ValueError("h is an array, a Series or a dict, and not a DataFrame")
    if not isinstance(fields, Mapping) and not is_instance(fields, "pandas", "Series"):
        return None
    if len(by_label := dict(fields.items())) < len(fields):
        raise ValueError("h names a spin twice")
    return by_label


def _fields_in_order(fields: Any, labels: Sequence[Hashable]) -> NDArray[Any]:
    """Fields that go by label may leave spins out."""
    if (by_label := _fields_by_label(fields)) is not None:
        for stray in by_label.keys() - set(labels):
            raise ValueError(f"h names the spin {stray!r}, which J lacks")
        fields = [by_label.get(label, 0) for label in labels]
    return _as_array(fields, "h")


def _label_fields(fields: Any, spins: set[Hashable]) -> dict[Hashable, Any]:
    """Beside a list, h may name spins that have no coupling. An array's places are the labels."""
    if (by_label := _fields_by_label(fields)) is not None:
        if by_label and spins and spins.isdisjoint(by_label):
            raise ValueError(f"h names the spin {next(iter(by_label))!r}, and none that J has")
        return by_label
    array = _as_array(fields, "h")
    if array.ndim == 0:
        return dict.fromkeys(spins, array.item())
    if array.ndim > 1 or not spins <= set(range(len(array))):
        raise ValueError(f"h has the shape {array.shape}, which does not go with J's labels: give it as a dict")
    return dict(enumerate(array.tolist()))


def _links_with_fields(links: Links, fields: object) -> Links:
    couplings = [link for link in zip(*links[:3], strict=True) if link[0] != link[1]]
    if any(source == target and value != 0 for source, target, value in zip(*links[:3], strict=True)):
        raise ValueError("J's pairs of a spin with itself are read as the fields, so with h they must be zero")
    spins = {*links.sources, *links.targets}
    uncoupled = dict.fromkeys((x for x, y in zip(links.sources, links.targets, strict=True) if x == y), 0)
    own = [(spin, spin, field) for spin, field in (uncoupled | _label_fields(fields, spins)).items()]
    sources, targets, values = ([link[part] for link in couplings + own] for part in range(3))
    return Links(sources, targets, values)


def source_with_fields(couplings: Any, fields: object) -> Source:
    """A file has its fields on the diagonal."""
    if (links := _links_of(couplings)) is not None:
        return _from_links(_links_with_fields(links, fields))
    labels: Sequence[Hashable] = ()
    if is_instance(couplings, "pandas", "DataFrame"):
        labels = list(couplings.index)
        if set(labels) != set(couplings.columns):
            raise ValueError(
                "with h, a DataFrame J must have the same labels on its rows and its columns; "
                "give a list of couplings as a Series, with set_index"
            )
        couplings = couplings[labels]
    elif _is_sparse(couplings):
        _check_spins(max(couplings.shape))
        couplings = couplings.toarray()
    matrix = _as_array(couplings, "J")
    in_order = _fields_in_order(fields, labels or range(matrix.shape[-1] if matrix.ndim else 0))
    return _from_array(_with_fields(matrix, in_order))._replace(labels=labels)


def source_of_model(model: Any) -> tuple[Source, str]:
    """A dimod BinaryQuadraticModel, and the --energy that reads it with dimod's sign."""
    _check_spins(len(model.variables))
    try:
        labels = sorted(model.variables)
    except TypeError:
        labels = list(model.variables)
    place = {label: i for i, label in enumerate(labels)}
    matrix = np.diag(np.array([model.linear[label] for label in labels], np.float64))
    for pair, bias in model.quadratic.items():
        low, high = sorted(place[label] for label in pair)
        matrix[low, high] = bias
    source = _from_array(matrix)._replace(name="dimod", labels=labels, energy_offset=float(model.offset))
    return source, "plus" if model.vartype.name == "SPIN" else "qubo"
