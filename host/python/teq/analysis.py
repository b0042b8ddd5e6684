"""Statistics over samples. They come from the command `teq stats`, which streams the rows."""

from __future__ import annotations

import csv
import io
import json
import math
import os
import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ._command import find_program
from ._warnings import warn
from .options import Counts, Path, spell

if TYPE_CHECKING:
    import pandas as pd

    from .result import Result

    Rows = Result | pd.DataFrame | Path

Group = dict[str, Any]
Table = list[dict[str, str]]
GROUP_KEYS = ("model", "T", "rule", "disorder")
TEXT_KEYS = ("model", "rule", "disorder")
GROUP_EXPONENTS = ("psi", "psi_width", "k", "eta", "psi_width_from_eta")
REFUSED = 2  # the command's exit status


class _WithError(NamedTuple):
    value: float
    error: float


class Exponent(_WithError):
    """A value and its error, which is statistical alone. Both are NaN where the data cannot give them.

    A fit also has `chi2` and `dof`. If it is `poor`, the law does not describe the data, and the error means little.
    """

    chi2, dof, poor = float("nan"), 0, False

    def __repr__(self) -> str:
        digits = 4 if self.error < 0.001 else 3
        error = f" ± {self.error:.{digits}f}" if self.error > 0 else ""
        doubt = f" (a poor fit: χ²/dof = {self.chi2:.0f}/{self.dof})" if self.poor else ""
        return f"{self.value:.{digits}f}{error}{doubt}"


def exponent_of(fit: dict[str, Any] | None) -> Exponent:
    """From its JSON."""
    known = {key: value for key, value in (fit or {}).items() if value is not None}
    exponent = Exponent(*(float(known.get(key, "nan")) for key in Exponent._fields))
    vars(exponent).update({key: known[key] for key in ("chi2", "dof", "poor") if key in known})
    return exponent


def title_of(group: Group) -> str:
    temperature = f"T = {group['T']:g}" if group["T"] else ""
    flagged = f"{group['flagged']} flagged" if group["flagged"] else ""
    return ", ".join(filter(None, [group["model"], temperature, group["rule"], group["disorder"], flagged]))


def _read_table(path: Path | None) -> Table:
    if path is None:
        return []
    with open(path, encoding="utf-8-sig", newline="") as text:
        return list(csv.DictReader(text))


def _rows_of(group: Group, table: Table) -> Table:
    return [
        row
        for row in table
        if all(row[key] == group[key] for key in GROUP_KEYS if key != "T") and float(row["T"] or 0) == (group["T"] or 0)
    ]


def of_size(group: Group, name: str, size: dict[str, Any]) -> list[dict[str, Any]]:
    """One size's part of the group's "quantiles" or "eta_by_depth"."""
    return [item for item in group.get(name, ()) if item["size"] == size["size"]]


def _drifts(size: dict[str, Any]) -> bool:
    return bool((size.get("eta_drift") or {}).get("drifts"))


class Statistics:
    """The barriers of each group: a model with its T, rule and disorder. `s[i]` is group i alone.

    groups: as in the JSON of `teq stats --json`.
    bins, tails: the rows of `teq stats --histogram` and of `--survival`, as text.
    """

    def __init__(self, groups: list[Group], bins: Table, tails: Table | None = None) -> None:
        self.groups, self.bins, self.tails = groups, bins, tails or []

    @classmethod
    def read(cls, json_file: Path, histogram_file: Path | None = None, survival_file: Path | None = None) -> Statistics:
        """From the files that the command wrote."""
        with open(json_file, "rb") as file:
            return cls(json.load(file)["groups"], _read_table(histogram_file), _read_table(survival_file))

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, index: int) -> Statistics:
        group = self.groups[index]
        return Statistics([group], _rows_of(group, self.bins), _rows_of(group, self.tails))

    def __iter__(self) -> Iterator[Statistics]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        lines = []
        for group in self.groups:
            lines += [title_of(group), f"{'size':>8} {'samples':>10} {'mean barrier':>18} {'width':>18}"]
            for size in group["sizes"]:
                mean, width = (
                    exponent_of({"value": size[key], "error": size[f"{key}_error"]}) for key in ("mean", "width")
                )
                lines.append(f"{size['size']:8} {size['samples']:10} {mean!r:>18} {width!r:>18}")
            lines += [f"{name} = {exponent_of(group[name])}" for name in GROUP_EXPONENTS if group.get(name)]
            if any(map(_drifts, group["sizes"])):
                lines.append("eta drifts with depth, so no single one describes the tail: see eta_by_depth()")
        return "\n".join(lines)

    @property
    def group(self) -> Group:
        """The only one."""
        if len(self) != 1:
            raise ValueError(f"there are {len(self)} groups: pick one, as in s[0], or see s.to_pandas()")
        return self.groups[0]

    @property
    def psi(self) -> Exponent:
        """The mean barrier grows as size^psi."""
        return exponent_of(self.group["psi"])

    @property
    def psi_width(self) -> Exponent:
        """The width of the barriers' distribution grows as size^psi_width."""
        return exponent_of(self.group["psi_width"])

    @property
    def k(self) -> Exponent:
        """The mean of E1/size falls as 2^(-k size), with fit="exponential"."""
        if "k" not in self.group:
            raise AttributeError('k comes with fit="exponential"')
        return exponent_of(self.group["k"])

    @property
    def eta(self) -> Exponent:
        """The tail of the rescaled distribution falls as exp(-b u^eta), near its start. See `eta_by_depth`."""
        return exponent_of(self.group["eta"])

    def to_pandas(self) -> pd.DataFrame:
        """A row for each group and size, with the columns of `teq stats --csv`."""
        import pandas as pd

        from . import _core  # only here, as scripts/figures.py draws with no extension

        table = io.BytesIO(_core.format_statistics(json.dumps(self.groups)))
        return pd.read_csv(table, converters=dict.fromkeys(TEXT_KEYS, str), float_precision="round_trip")

    def _listed(self, name: str) -> pd.DataFrame:
        import pandas as pd

        keys = [{key: group[key] for key in GROUP_KEYS} for group in self.groups]
        return pd.DataFrame(
            key | item for key, group in zip(keys, self.groups, strict=True) for item in group.get(name, ())
        )

    def quantiles(self) -> pd.DataFrame:
        """The barrier that is passed with a probability of 10^-decades, as deep as the samples reach."""
        return self._listed("quantiles")

    def eta_by_depth(self) -> pd.DataFrame:
        """Eta through the quantiles at three depths, in decades. Where it drifts, no single eta describes the tail."""
        return self._listed("eta_by_depth")

    def survival(self) -> pd.DataFrame:
        """P(barrier > x) with its error, in the columns of `teq stats --survival`."""
        import pandas as pd

        frame = pd.DataFrame(self.tails)
        numbers = frame.columns.drop(list(TEXT_KEYS), errors="ignore")
        return frame.assign(**{name: pd.to_numeric(frame[name]) for name in numbers})


def _as_files(rows: Iterable[Any], folder: str) -> Iterator[str]:
    for index, item in enumerate(rows):
        path = os.path.join(folder, f"argument {index + 1}")
        if isinstance(item, str | os.PathLike):
            yield os.fspath(item)
        elif hasattr(item, "to_csv"):  # a Result or a DataFrame
            item.to_csv(path)
            yield path
        elif isinstance(item, Iterable) and not hasattr(item, "shape"):
            os.mkdir(path)
            yield from _as_files(item, path)
        else:
            raise TypeError(f"rows are a Result, a DataFrame or a path, and not a {type(item).__name__}")


def _run_stats(rows: Iterable[Any], options: dict[str, object], folder: str) -> str:
    """Returns the file that holds the command's output."""
    files = list(_as_files(rows, folder))
    if not files:
        raise ValueError("there are no rows: give a Result, a DataFrame or a path")
    output = os.path.join(folder, "output")
    with open(output, "wb") as file:
        done = subprocess.run(
            [find_program(), "stats", "--quiet", *spell(options), "--", *files], stdout=file, stderr=subprocess.PIPE
        )
    said = done.stderr.decode(errors="replace").replace(folder + os.sep, "").splitlines()
    if done.returncode:
        message = said[-1].removeprefix("teq: error: ") if said else f"teq stats ended with status {done.returncode}"
        raise (ValueError if done.returncode == REFUSED else RuntimeError)(message)
    for line in said:
        warn(line.removeprefix("teq: warning: "))
    return output


def stats(
    *rows: Rows | Iterable[Rows],
    sizes: Counts | None = None,
    tail: tuple[float, float | None] | str | None = None,
    bin: float | None = None,
    pool: bool = False,
    fit: Literal["power", "exponential"] | None = None,
) -> Statistics:
    """The distributions of barriers, and their exponents.

    rows: any mix of Results, DataFrames of their columns, and paths of row files or summaries.
    sizes: use only these.
    tail: the range of u = (barrier - mean)/width over which eta is fitted [(1, None)].
    bin: the width of the histogram's bins [0.1].
    pool: take all your own samples that have no label as one ensemble. Otherwise stacks of one size are kept apart.
    fit: "exponential" adds k, the law in the size that work on Monte Carlo uses.

    A sample that occurs twice counts once. A flagged one enters with its lower bound on the barrier.
    Samples of `teq.sk(rare=...)` count by their weights.
    """
    with tempfile.TemporaryDirectory(prefix="teq") as folder:
        histogram, survival = os.path.join(folder, "histogram"), os.path.join(folder, "survival")
        options = {"json": True, "histogram": histogram, "survival": survival, "sizes": sizes, "tail": tail, "bin": bin}
        return Statistics.read(_run_stats(rows, options | {"pool": pool, "fit": fit}, folder), histogram, survival)


def worst(
    *rows: Rows | Iterable[Rows], count: int = 1, sizes: Counts | None = None, pool: bool = False
) -> pd.DataFrame:
    """For each group and size, the `count` rows with the highest barriers. The other arguments are as for `stats`."""
    import pandas as pd

    with tempfile.TemporaryDirectory(prefix="teq") as folder:
        output = _run_stats(rows, {"worst": count, "json": True, "sizes": sizes, "pool": pool}, folder)
        with open(output, "rb") as file:
            worst_rows = json.load(file)["rows"]
    return pd.DataFrame([{key: math.nan if cell is None else cell for key, cell in row.items()} for row in worst_rows])
