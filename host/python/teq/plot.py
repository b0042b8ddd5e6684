"""Figures of barriers, curves and modes.

Each function returns a Matplotlib figure, which shows itself in a notebook and has `savefig`. Given `ax`, it draws
there. Where it takes statistics, it also takes the rows that `teq.stats` would.
"""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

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
    "arrhenius",
    "curve",
    "distribution",
    "eta_by_depth",
    "mean_against_T",
    "mode",
    "potential_and_mode",
    "rescaled",
    "scaling",
    "survival",
]

Floats = NDArray[np.float64]
LEGEND_POINTS = 8
CURVE_POINTS, FEW_POINTS = 200, 30
LOGARITHMIC_RANGE = 100  # of times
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


class _Histogram(NamedTuple):
    """One size's distribution of barriers, in bins of one width."""

    barrier: Floats
    density: Floats
    error: Floats


def _histogram_of(s: Statistics, size: dict[str, Any]) -> _Histogram:
    rows = [row for row in s.bins if float(row["size"]) == size["size"]]
    barrier, density, count = (np.array([float(row[key]) for row in rows]) for key in ("barrier", "Q", "count"))
    if s.group.get("weighted"):
        return _Histogram(barrier, density, np.array([float(row["Q_error"] or 0) for row in rows]))
    return _Histogram(barrier, density, density / np.sqrt(np.maximum(count, 1)))


def _widened(fine: _Histogram, width: float) -> _Histogram:
    """With as many bins taken together as come nearest to that width."""
    if len(fine.barrier) < 2:
        return fine
    step = fine.barrier[1] - fine.barrier[0]
    together = max(1, round(width / step))
    firsts = np.arange(0, len(fine.barrier), together)
    return _Histogram(
        fine.barrier[firsts] + step * (together - 1) / 2,
        np.add.reduceat(fine.density, firsts) / together,
        np.sqrt(np.add.reduceat(fine.error**2, firsts)) / together,
    )


def _scotts_width(size: dict[str, Any]) -> float:
    """The bin that balances a histogram's noise against its blur, for a bell-shaped distribution."""
    samples = size.get("effective_samples") or size["samples"]
    return float(3.5 * (size["width"] or 0) / samples ** (1 / 3))


def distribution(data: Statistics | Rows, ax: Axes | None = None, bin: float | None = None) -> Figure:
    """The distribution of barriers at each size, within a band of its error, for one group.

    bin: the width of a bin, as a multiple of that of `teq.stats`. By default it suits each size's number of samples.
    """
    s = _statistics(data)
    axes = _labelled_axes(ax, title_of(s.group), "barrier Γ = ln t_eq", "Q(Γ)")
    sizes = s.group["sizes"]
    for size, colour in zip(sizes, _colours(len(sizes)), strict=True):
        x, y, error = _widened(_histogram_of(s, size), bin or _scotts_width(size))
        marker = "o" if len(x) == 1 else ""
        axes.plot(x, y, marker=marker, color=colour, lw=1.2, label=f"{_size_symbol(s.group)} = {size['size']}")
        axes.fill_between(x, y - error, y + error, color=colour, alpha=0.25, lw=0)
    axes.set_ylim(bottom=0)
    return _finish(axes)


def _draw_rescaled_bins(axes: Any, s: Statistics) -> None:
    sizes = s.group["sizes"]
    for size, colour in zip(sizes, _colours(len(sizes)), strict=True):
        x, density, error = _widened(_histogram_of(s, size), _scotts_width(size))
        width, is_filled = size["width"] or np.nan, density > 0
        u, height = (x[is_filled] - (size["mean"] or 0)) / width, density[is_filled] * width
        share = error[is_filled] / density[is_filled]
        errors = [height * share / (1 + share), height * share]  # symmetric on a log scale
        label = f"{_size_symbol(s.group)} = {size['size']}"
        axes.errorbar(u, height, errors, fmt="o", color=colour, ms=2.5, lw=0.8, label=label)


def rescaled(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The same with each size's mean and width taken out, on a log scale, and the fit of the tail."""
    s = _statistics(data)
    axes = _labelled_axes(ax, title_of(s.group), "u = (Γ − mean) / width", r"$\tilde Q(u)$")
    _draw_rescaled_bins(axes, s)
    heights = [y for points in axes.containers for y in points.lines[0].get_ydata() if y > 0]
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


def _draw_power_law(axes: Any, group: Group, moment: str, fit: str, labels: tuple[str, str], colour: Any) -> None:
    """`labels` are those of the points, and of the exponent."""
    known = [size for size in group["sizes"] if size[moment]]
    x = np.array([size["size"] for size in known], dtype=float)
    errors = [size[f"{moment}_error"] or 0 for size in known]
    label = ": ".join(filter(None, [labels[0], f"{labels[1]} = {exponent_of(group[fit])}" if group[fit] else ""]))
    axes.errorbar(x, [size[moment] for size in known], errors, fmt="o", ms=4, capsize=2, color=colour, label=label)
    if line := group[fit]:
        axes.plot(x, np.exp(line["a"]) * x ** line["value"], color=colour, lw=0.8)


def scaling(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The mean and the width of the barrier against the size, with their power laws.

    For several groups, such as temperatures, it draws the mean of each.
    """
    groups = _statistics(data).groups
    symbol = " or ".join(sorted({_size_symbol(group) for group in groups}))
    if len(groups) == 1:
        axes = _labelled_axes(ax, title_of(groups[0]), symbol, "mean and width of Γ")
        _draw_power_law(axes, groups[0], "mean", "psi", ("mean", "ψ"), "C0")
        _draw_power_law(axes, groups[0], "width", "psi_width", ("width", "ψ_width"), "C1")
    else:
        titles = [title_of(group).split(", ") for group in groups]
        shared = [part for part in titles[0] if all(part in title for title in titles)]
        axes = _labelled_axes(ax, ", ".join(shared), symbol, "mean barrier Γ")
        for group, title, colour in zip(groups, titles, _colours(len(groups)), strict=True):
            own = ", ".join(part for part in title if part not in shared)
            _draw_power_law(axes, group, "mean", "psi", (own, "ψ"), colour)
    axes.set(xscale="log", yscale="log")
    axes.set_xticks(sorted({size["size"] for group in groups for size in group["sizes"]}))
    axes.xaxis.set_minor_formatter(NullFormatter())
    for set_labels in (axes.xaxis.set_major_formatter, axes.yaxis.set_major_formatter, axes.yaxis.set_minor_formatter):
        set_labels("{x:g}")
    return _finish(axes)


def _draw_means(data: Statistics | Rows, ax: Axes | None, x_label: str, x_of: Callable[[float], float]) -> Figure:
    curves: dict[tuple[str, str, int], list[tuple[float, float, float]]] = {}
    groups = [group for group in _statistics(data).groups if group["T"]]
    for group in groups:
        ensemble = title_of(group | {"T": None, "flagged": 0})
        for size in (size for size in group["sizes"] if size["mean"] is not None):
            point = (x_of(group["T"]), size["mean"], size["mean_error"] or 0)
            curves.setdefault((ensemble, _size_symbol(group), size["size"]), []).append(point)
    if not curves:
        raise ValueError("no row has a temperature and a barrier")
    ensembles = {ensemble for ensemble, _, _ in curves}
    flagged = sum(group["flagged"] for group in groups)
    title = [*(ensembles if len(ensembles) == 1 else ()), *([f"{flagged} flagged"] if flagged else ())]
    axes = _labelled_axes(ax, ", ".join(title), x_label, "mean barrier Γ = ln t_eq")
    for ((ensemble, symbol, count), points), colour in zip(sorted(curves.items()), _colours(len(curves)), strict=True):
        label = f"{symbol} = {count}" + (f", {ensemble}" if len(ensembles) > 1 else "")
        axes.errorbar(*zip(*sorted(points), strict=True), fmt="o-", color=colour, ms=3, lw=0.8, label=label)
    return _finish(axes)


def mean_against_T(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The mean barrier against the temperature, with a curve for each ensemble and size."""
    return _draw_means(data, ax, "T", lambda T: T)


def arrhenius(data: Statistics | Rows, ax: Axes | None = None) -> Figure:
    """The same against 1/T. Where t_eq grows as exp(dU/T), a curve is a line whose slope is the energy barrier dU."""
    return _draw_means(data, ax, "1 / T", lambda T: 1 / T)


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
    _draw_on_sites(right, _ratio(excited, ground), "coolwarm", f"φ{level} / φ0")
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
    ground, name, model = vectors[0], f"φ{level} / φ0", result.model[0]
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


def _times_of(rows: Result) -> Floats:
    """Those that were asked for, or else enough to show the whole curve."""
    if hasattr(rows, "times"):
        return np.sort(rows.times)
    scales = np.abs(rows.timescales)
    scales = scales[np.isfinite(scales)]
    if len(scales) == 0:
        raise ValueError("no row has a curve")
    return np.geomspace(scales.min() / 10, 5 * scales.max(), CURVE_POINTS)


def _curves_at(rows: Result, times: Floats) -> Floats:
    """Between the steps of a chain, a term that alternates counts by its size."""
    if hasattr(rows, "times"):
        return np.asarray(rows.curve[:, np.argsort(rows.times)])
    scales, amplitudes = np.abs(rows.timescales), rows.amplitudes
    return np.array([(amplitudes * np.exp(-time / scales)).sum(axis=1) for time in times]).T


def _mean_curve(rows: Result, times: Floats) -> tuple[Floats, Floats, int]:
    """With its error, and the number of rows that have a curve."""
    curves = _curves_at(rows, times)
    has_curve = ~np.isnan(curves).any(axis=1)
    count = int(has_curve.sum())
    if count == 0:
        return np.full(len(times), np.nan), np.zeros(len(times)), 0
    weights = np.exp(rows.log_weight[has_curve]) if hasattr(rows, "log_weight") else np.ones(count)
    shares = weights / weights.sum()
    mean = shares @ curves[has_curve]
    return mean, np.sqrt(shares**2 @ (curves[has_curve] - mean) ** 2 * count / max(count - 1, 1)), count


def _symbol_of_curve(disorder: str) -> str:
    if " absorbing=" in disorder:
        return "S(t)"
    if " quench=" in disorder:
        return "A(t)"
    return "q(t)" if " observable=spins" in disorder else "C(t)"


def curve(result: Result, *, ax: Axes | None = None) -> Figure:
    """The correlation, relaxation or survival of one row; or the mean over the disorder, with a band for its error.

    There is a line for each size, temperature and ensemble. It goes through the result's `times`, if it has any.
    """
    if len(result) == 0:
        raise ValueError("there are no rows")
    times = _times_of(result)
    keys = list(zip(result.size.tolist(), np.nan_to_num(result.T).tolist(), result.disorder.tolist(), strict=True))
    groups = list(dict.fromkeys(keys))
    words = [
        (f"{_size_symbol({'model': result.model[0]})} = {size}", f"T = {T:g}" if T else "", disorder)
        for size, T, disorder in groups
    ]
    differs = [len(set(column)) > 1 for column in zip(*words, strict=True)]
    title = ", ".join(
        filter(None, [result.model[0], *(word for word, own in zip(words[0], differs, strict=True) if not own)])
    )
    axes = _labelled_axes(ax, title, "t", _symbol_of_curve(groups[0][2]))
    for group, names, colour in zip(groups, words, _colours(len(groups)), strict=True):
        rows = result[np.array([key == group for key in keys])]
        mean, error, count = _mean_curve(rows, times)
        lacking = f"{len(rows) - count} flagged" if count < len(rows) else ""
        label = ", ".join(filter(None, [*(name for name, own in zip(names, differs, strict=True) if own), lacking]))
        axes.plot(times, mean, ".-" if len(times) < FEW_POINTS else "-", color=colour, label=label or None)
        if count > 1:
            axes.fill_between(times, mean - error, mean + error, color=colour, alpha=0.3, linewidth=0)
    later = times[times > 0]
    if len(later) and later[-1] > LOGARITHMIC_RANGE * later[0]:
        axes.set_xscale("log", nonpositive="mask")
    return _finish(axes)
