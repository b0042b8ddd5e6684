"""Figures of barriers and of modes.

Each function returns a Matplotlib figure, which shows itself in a notebook and has `savefig`. Given `ax`, it draws
there. Where it takes statistics, it also takes the rows that `teq.stats` would.
"""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from numpy.typing import ArrayLike, NDArray

from .analysis import Group, Statistics, exponent_of, of_size, stats, title_of

if TYPE_CHECKING:
    from .analysis import Rows
    from .result import Result

__all__ = [
    "distribution",
    "eta_by_depth",
    "mean_against_T",
    "mode",
    "potential_and_mode",
    "rescaled",
    "scaling",
    "survival",
]

LEGEND_POINTS = 8
MOST_POINTS = 20000  # the likeliest states of a mode


class _NotebookFigure(Figure):
    """pyplot does not know of it, so nothing need close it, and a notebook shows it once."""

    def _repr_png_(self) -> bytes:
        stream = io.BytesIO()
        self.savefig(stream, format="png")
        return stream.getvalue()


def _labelled_axes(ax: Axes | None, title: str, x_label: str, y_label: str) -> Any:
    axes = ax or _NotebookFigure(figsize=(5.2, 3.9), layout="constrained").add_subplot()
    axes.set_title(title, fontsize=10, parse_math=False)  # a label is the user's text
    axes.set(xlabel=x_label, ylabel=y_label)
    return axes


def _finish(axes: Any, **legend: Any) -> Figure:
    if axes.get_legend_handles_labels()[0]:
        for text in axes.legend(fontsize=LEGEND_POINTS, **legend).get_texts():
            text.set_parse_math(False)
    figure: Figure = axes.figure.figure  # the second leads out of a subfigure
    return figure


def _statistics(data: Statistics | Rows) -> Statistics:
    return data if isinstance(data, Statistics) else stats(data)


def _size_symbol(group: Group) -> str:
    return {"walk": "L", "chain": "states"}.get(group["model"], "N")


def _colours(count: int) -> Any:
    return mpl.colormaps["viridis"](np.linspace(0, 0.9, count))


def _draw_bins(axes: Any, s: Statistics, x: str, y: str, style: str) -> None:
    sizes = s.group["sizes"]
    for size, colour in zip(sizes, _colours(len(sizes)), strict=True):
        rows = [row for row in s.bins if float(row["size"]) == size["size"] and row[x] and int(row["count"])]
        place, height, count = (np.array([float(row[key]) for row in rows]) for key in (x, y, "count"))
        label = f"{_size_symbol(s.group)} = {size['size']}"
        if s.group.get("weighted"):
            count = np.array([(float(row["Q"]) / (float(row["Q_error"]) or np.nan)) ** 2 for row in rows])
        errors = [height / (1 + np.sqrt(count)), height / np.sqrt(count)]  # symmetric on a log scale
        axes.errorbar(place, height, errors, fmt=style, color=colour, ms=2.5, lw=0.8, label=label)


def distribution(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The distribution of barriers at each size, for one group."""
    s = _statistics(data)
    axes = _labelled_axes(ax, title_of(s.group), "barrier Γ = ln t_eq", "Q(Γ)")
    _draw_bins(axes, s, "barrier", "Q", "-")
    axes.set_ylim(bottom=0)
    return _finish(axes)


def rescaled(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The same with each size's mean and width taken out, on a log scale, and the fit of the tail."""
    s = _statistics(data)
    axes = _labelled_axes(ax, title_of(s.group), "u = (Γ − mean) / width", r"$\tilde Q(u)$")
    _draw_bins(axes, s, "u", "Q_rescaled", "o")
    heights = [float(row["Q_rescaled"]) for row in s.bins if row["Q_rescaled"] and int(row["count"])]
    axes.set(yscale="log", ylim=(min(heights, default=1e-3) / 3, 2 * max(heights, default=1)))
    if eta := s.group["eta"]:
        u = np.linspace(s.group["tail"]["from"], s.group["tail"]["to"] or axes.get_xlim()[1], 100)
        curve = np.exp(eta["a"] - eta["b"] * u ** eta["value"])
        axes.plot(u, curve, color="crimson", lw=1.2, zorder=5, label=f"η = {s.eta}")
    return _finish(axes, loc="upper right")


def survival(data: Statistics | Rows, ax: Axes | None = None, per_size: bool = False) -> Figure:
    """P(barrier > x) at each size, for one group, within a band of its error. It ends where too few samples are left.

    per_size: draw -ln P / N against x / N, on which the sizes are to meet where the barriers are of order N.
    """
    s = _statistics(data)
    symbol, sizes = _size_symbol(s.group), s.group["sizes"]
    labels = (f"Γ / {symbol}", f"−ln P / {symbol}") if per_size else ("barrier Γ", "log₁₀ P(barrier > Γ)")
    axes = _labelled_axes(ax, title_of(s.group), *labels)
    for size, colour in zip(sizes, _colours(len(sizes)), strict=True):
        least = 10.0 ** -max((quantile["decades"] for quantile in of_size(s.group, "quantiles", size)), default=np.inf)
        rows = [row for row in s.tails if float(row["size"]) == size["size"] and float(row["P"]) >= least]
        x, chance, error = (np.array([float(row[key]) for row in rows]) for key in ("barrier", "P", "P_error"))
        x, unit = (x / size["size"], -size["size"]) if per_size else (x, np.log(10))
        y, band = np.log(chance) / unit, error / chance / unit
        axes.plot(x, y, color=colour, lw=0.9, label=f"{symbol} = {size['size']}")
        axes.fill_between(x, y - band, y + band, color=colour, alpha=0.3, lw=0)
    return _finish(axes)


def eta_by_depth(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """Eta through three quantiles against the depth of the middle one, at each size, for one group."""
    group = _statistics(data).group
    axes = _labelled_axes(ax, title_of(group), "depth, −log₁₀ P", "η")
    for size, colour in zip(group["sizes"], _colours(len(group["sizes"])), strict=True):
        points = [(eta["decades"][1], eta["value"], eta["error"]) for eta in of_size(group, "eta_by_depth", size)]
        if points:
            label = f"{_size_symbol(group)} = {size['size']}"
            axes.errorbar(*zip(*points, strict=True), fmt="o-", color=colour, ms=3, lw=0.8, label=label)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    return _finish(axes)


def scaling(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The mean and the width of the barrier against the size, with their power laws, for one group."""
    group = _statistics(data).group
    axes = _labelled_axes(ax, title_of(group), _size_symbol(group), "mean and width of Γ")
    for key, fit, name in (("mean", "psi", "ψ"), ("width", "psi_width", "ψ_width")):
        known = [size for size in group["sizes"] if size[key]]
        x = np.array([size["size"] for size in known], dtype=float)
        errors = [size[f"{key}_error"] or 0 for size in known]
        points = axes.errorbar(x, [size[key] for size in known], errors, fmt="o", ms=4, capsize=2, label=key)
        if line := group[fit]:
            curve = np.exp(line["a"]) * x ** line["value"]
            axes.plot(x, curve, color=points[0].get_color(), lw=0.8, label=f"{name} = {exponent_of(line)}")
    axes.set(xscale="log", yscale="log")
    axes.set_xticks([size["size"] for size in group["sizes"]])
    axes.xaxis.set_minor_formatter(NullFormatter())
    for set_labels in (axes.xaxis.set_major_formatter, axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
        set_labels("{x:g}")
    return _finish(axes)


def mean_against_T(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The mean barrier against the temperature, with a curve for each ensemble and size."""
    curves: dict[tuple[str, str, int], list[tuple[float, float, float]]] = {}
    groups = [group for group in _statistics(data).groups if group["T"]]
    for group in groups:
        ensemble = title_of(group | {"T": None, "flagged": 0})
        for size in (size for size in group["sizes"] if size["mean"] is not None):
            point = (group["T"], size["mean"], size["mean_error"] or 0)
            curves.setdefault((ensemble, _size_symbol(group), size["size"]), []).append(point)
    if not curves:
        raise ValueError("no row has a temperature and a barrier")
    ensembles = {ensemble for ensemble, _, _ in curves}
    flagged = sum(group["flagged"] for group in groups)
    title = [*(ensembles if len(ensembles) == 1 else ()), *([f"{flagged} flagged"] if flagged else ())]
    axes = _labelled_axes(ax, ", ".join(title), "T", "mean barrier Γ")
    for ((ensemble, symbol, count), points), colour in zip(sorted(curves.items()), _colours(len(curves)), strict=True):
        label = f"{symbol} = {count}" + (f", {ensemble}" if len(ensembles) > 1 else "")
        axes.errorbar(*zip(*sorted(points), strict=True), fmt="o-", color=colour, ms=3, lw=0.8, label=label)
    return _finish(axes)


def _ratio(mode: NDArray[np.float64], ground: NDArray[np.float64]) -> NDArray[np.float64]:
    return mode / np.where(ground > 0, ground, np.nan)


def _plane_of(values: NDArray[np.float64], ground: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of three dimensions, the layer that holds the deepest site."""
    return values[np.unravel_index(ground.argmax(), values.shape)[0]] if values.ndim == 3 else values


def _draw_on_sites(axes: Any, values: NDArray[np.float64], colours: str, label: str) -> None:
    if values.ndim == 1 or 1 in values.shape:
        axes.plot(values.ravel())
        axes.set(xlabel="site", ylabel=label)
    else:
        axes.figure.colorbar(axes.imshow(values, cmap=colours), label=label)


def potential_and_mode(potential: ArrayLike, vectors: ArrayLike, level: int = 1) -> Figure:
    """A walk's energies, beside one of its modes. `vectors` are those of one row."""
    sites = np.asarray(potential, np.float64)
    arrays = (sites, *np.asarray(vectors, np.float64)[[0, level]].reshape(2, *sites.shape))
    energy, ground, excited = (_plane_of(array, arrays[1]) for array in arrays)
    figure = _NotebookFigure(figsize=(9, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_on_sites(left, energy - np.nanmin(energy), "cividis", "U − U_min")
    _draw_on_sites(right, _ratio(excited, ground), "coolwarm", f"ψ{level} / ψ0")
    left.set_title("The potential", fontsize=10)
    right.set_title("Its slowest mode" if level == 1 else f"Its mode {level}", fontsize=10)
    return figure


def mode(result: Result, level: int = 1, ax: Axes | None = None) -> Figure:
    """A mode of a single row that was solved with vectors=True. It is flat within a valley, and steps between them.

    A walk's is drawn on its sites, beside the potential unless `ax` is given; in three dimensions, on the layer of the
    deepest site. For spins, each state is drawn by its
    overlap with the ground state and its energy. For a chain, it is drawn by the mode's value and -ln p.
    """
    if len(result) != 1:
        raise ValueError(f"a mode is that of one row, and there are {len(result)}: pick one, as in r[0] or r.worst()")
    vectors = result.vectors[0]
    if not 1 <= level < len(vectors):
        raise ValueError(f"the level must be from 1 to {len(vectors) - 1}")
    if not np.isfinite(vectors[level]).all():
        raise ValueError(f"the row is flagged, with the status {result.status[0]}, and so has no vectors")
    if result.model[0] == "walk" and result.labels:  # those of the sites that can be entered
        of_open_sites, vectors = vectors, np.zeros((len(vectors), np.prod(result.sides)))
        vectors[:, np.array(result.labels)] = of_open_sites
    ground, name, model = vectors[0], f"ψ{level} / ψ0", result.model[0]
    surprise = -2 * np.log(np.where(ground > 0, ground, np.nan))  # -ln p
    energy = result.T[0] * (surprise - np.nanmin(surprise))
    if model == "walk" and ax is None:
        return potential_and_mode(energy.reshape(result.sides), vectors, level)

    title = f"{model} of size {result.size[0]}, sample {result.sample[0]}: E{level} = {result.levels[0, level - 1]:.3g}"
    values = _ratio(vectors[level], ground)
    shown = np.argsort(ground)[-MOST_POINTS:]  # the likeliest on top
    axes = _labelled_axes(ax, title, "", "")
    if model == "walk":
        _draw_on_sites(axes, _plane_of(values.reshape(result.sides), ground), "coolwarm", name)
    elif model == "chain":
        axes.scatter(values[shown], surprise[shown], s=10)
        axes.set(xlabel=name, ylabel="−ln p")
    else:
        flipped = (shown ^ shown[-1])[:, None] >> np.arange(result.size[0]) & 1
        points = axes.scatter(1 - 2 * flipped.mean(axis=1), energy[shown], c=values[shown], s=10, cmap="coolwarm")
        axes.figure.colorbar(points, label=name)
        axes.set(xlabel="overlap with the ground state", ylabel="U − U_min")
    return _finish(axes)
