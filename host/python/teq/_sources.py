"""Turns what is in memory into the bytes of a file, so that the command's readers understand it."""

import io
import os
import sys
from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core


class Source(NamedTuple):
    name: str
    content: bytes | None = None  # None for a true file
    is_matrix: bool = False
    has_header: bool = False
    labels: Sequence[Hashable] = ()  # the caller's own, which a file would hold as text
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


def _from_array(data: object) -> Source:
    array = _as_array(data, "array")
    return Source("array", _npy_header(array.dtype, array.shape) + array.tobytes(), True)


def _from_sparse(matrix: Any) -> Source:
    if matrix.ndim != 2:
        raise ValueError(f"a sparse matrix has two axes, and this has {matrix.ndim}")
    stream = io.BytesIO()
    known_format = matrix if matrix.format in ("csr", "csc", "coo") else matrix.tocoo()
    sys.modules["scipy.sparse"].save_npz(stream, known_format, compressed=False)
    return Source("sparse", stream.getvalue())


def _counts_from_zero(axis: Any) -> bool:
    return axis.nlevels == 1 and list(axis) == list(range(len(axis)))


def _from_frame(frame: Any, may_list_edges: bool) -> Source:
    if frame.index.nlevels > 1 and frame.ndim == 1:  # as from groupby
        frame = frame.reset_index()
    if frame.ndim == 1:
        if frame.index.dtype.kind in "iuf" and not frame.index.is_monotonic_increasing:
            raise ValueError("the Series is numbered out of order: call sort_index, or to_numpy to keep its order")
        return _from_array(frame)
    if frame.index.nlevels > 1 or frame.columns.nlevels > 1:
        raise ValueError("a DataFrame's rows and columns must each have one level of labels")
    has_index, has_header = not _counts_from_zero(frame.index), not _counts_from_zero(frame.columns)
    is_square = len(frame.index) == len(frame.columns)
    if not has_index and not has_header and (is_square or not may_list_edges):
        return _from_array(frame)
    has_index |= is_square and set(frame.index) == set(frame.columns)
    has_header |= has_index
    # With all its digits, a value is not taken for a rounded one.
    text = frame.to_csv(index=has_index, header=has_header, index_label="", float_format="%.16e")
    return Source(
        "frame", text.encode(), has_header=has_header, labels=list(frame.index) if has_index and is_square else ()
    )


def sources_of(data: object, may_list_edges: bool = True) -> list[Source]:
    """An array is always a matrix or a stack of them, unless `format` says otherwise."""
    if type(data) is np.ndarray:
        return [_from_array(data)]
    if _is_path(data):
        data = [data]
    if isinstance(data, list | tuple) and data and all(map(_is_path, data)):
        return [Source(os.fspath(path)) for path in data]
    if is_instance(data, "pandas", "DataFrame", "Series"):
        return [_from_frame(data, may_list_edges)]
    return [_from_sparse(data) if _is_sparse(data) else _from_array(data)]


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


def _fields_in_order(fields: Any, labels: Sequence[Hashable]) -> NDArray[Any]:
    """Fields that go by label may leave spins out."""
    if isinstance(fields, Mapping) or is_instance(fields, "pandas", "Series"):
        by_label = dict(fields)
        if len(by_label) < len(fields):
            raise ValueError("h names a spin twice")
        for stray in by_label.keys() - set(labels):
            raise ValueError(f"h names the spin {stray!r}, which J lacks")
        fields = [by_label.get(label, 0) for label in labels]
    elif is_instance(fields, "pandas", "DataFrame"):
        raise ValueError("h is an array, a Series or a dict, and not a DataFrame")
    return _as_array(fields, "h")


def source_with_fields(couplings: Any, fields: object) -> Source:
    """A file has its fields on the diagonal."""
    labels: Sequence[Hashable] = ()
    if is_instance(couplings, "pandas", "DataFrame"):
        labels = list(couplings.index)
        if set(labels) != set(couplings.columns):
            raise ValueError("with h, a DataFrame J must have the same labels on its rows and its columns")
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
