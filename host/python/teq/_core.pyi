"""The solver, behind the command's own parser and readers. `begin` and `run` release the GIL."""

from typing import NewType

Engine = NewType("Engine", object)
Handle = NewType("Handle", object)
# How many levels; the names from the library's table; those of the times, each with its comma; and all the values that
# a record has after its fields: the levels, the curve, and any terms.
Columns = tuple[int, list[str], str, int]
# Doubles row by row; each column's words, if it has any; the labels of the rows and the columns; the names of the axes.
# Words and labels each end in a zero.
Table = tuple[bytes, tuple[bytes | None, ...], bytes, bytes, str, str]
Content = tuple[bytes | None, Table | None, int]  # an array's file or a table, and its layout
Arrays = tuple[bytearray, bytearray, bytearray | None, bytearray | None]

version: str
build: str
most_spins: int

def new_engine() -> Engine:
    """A teq_solver. It serves one call at a time."""

def begin(
    engine: Engine, sets_device: bool, words: bytes, contents: tuple[Content, ...], vectors: bool, terms: bool, /
) -> Handle:
    """Parses a command line, whose words each end in a zero, reads its inputs, and plans.

    `contents` has an item for each file, with neither array nor table where the file itself is to be read.
    One more may stand for the observable.
    """

def describe(handle: Handle, /) -> tuple[Columns, list[tuple[str, int, int, list[int], str]], float]:
    """The columns, the series, and the values in all rows' vectors, which are a measure of the work.

    A series has its key as CSV, its rows, its states, the shape of a sample, and its labels, one a line.
    """

def allocate(handle: Handle, matrices: bool, /) -> Arrays:
    """Room for the records, a byte for each that tells whether it is finished, the vectors, and the samples."""

def run(handle: Handle, /) -> int:
    """Solves, and returns how many rows are flagged."""

def progress(handle: Handle, /) -> tuple[int, int, float]:
    """The finished rows, and the iterations and the error of a large sample at hand. For any thread."""

def cancel(handle: Handle, /) -> None:
    """Makes `run` return soon. For any thread."""

def notices(handle: Handle, /) -> list[tuple[str, bool]]:
    """What the command would have said, and whether each line is a warning."""

def record_fields() -> list[tuple[str, str, int, str | None]]:
    """Each name, NumPy type and offset, and the keyword that asks for it if any does. The levels come last."""

def status_names() -> list[str]: ...
def format_header(columns: Columns, /) -> bytes: ...
def format_rows(columns: Columns, key: str, records: bytes, /) -> bytes: ...
def format_statistics(groups: str, /) -> bytes:
    """The CSV of `teq stats --csv`, from the JSON of its groups."""
