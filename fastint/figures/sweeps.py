"""A figure of the summary against what was swept."""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fastint.analysis.resolution import resolved_measure
from fastint.analysis.results import Label, study_of, swept_dims
from fastint.analysis.summary import summarize
from fastint.analysis.text import headline, measure_name
from fastint.document import Document
from fastint.errors import InputError, did_you_mean
from fastint.figures import canvas

Rows = Sequence[Document]
_MOST_PANELS, _MOST_ROWS = 24, 100


def sweep_curves(
    results: xr.Dataset, ax: Axes | None = None, *, measure: str | None = None, along: str | None = None
) -> Axes:
    """One column of the summary's sweep table, with a series for each combination of the other dimensions.

    More than eight series are drawn as small multiples, which take the place of `ax`. The first is returned.

    Args:
        measure: Such as "availability" or "vpl_p99.5_m". Default: coverage for a grid, else availability.
        along: The swept dimension on the axis. Default: the longest, with numbers before words.
    """
    study_of(results)
    canvas.require(swept_dims(results), "sweep_curves", "a sweep")
    return draw_sweep(results, summarize(results)["sweep"], ax, measure=measure, along=along)


def first_level(rows: Rows) -> str | None:
    """The key of the first level's 99.5th percentile or, where the cases are too few for that, of its largest value."""
    key = next((key for row in rows for key in row if key.endswith("_p99.5_m")), None)
    return key and resolved_measure(key, rows)


def draw_sweep(
    results: xr.Dataset, rows: Rows, ax: Axes | None = None, *, measure: str | None, along: str | None = None
) -> Axes:
    """Draws what `sweep_curves` does, from the rows of a sweep's summary that are already at hand."""
    dims = swept_dims(results)
    numeric = {dim: results[dim].dtype.kind in "iuf" for dim in dims}
    along = along or max(dims, key=lambda dim: (numeric[dim] and results.sizes[dim] > 2, results.sizes[dim]))
    measure = resolved_measure(measure or headline(rows[0]) or "availability", rows)
    for word, known in ((along, dims), (measure, {key: 0 for row in rows for key in row if key not in dims})):
        if word not in known:
            raise InputError(f"sweep_curves: these results have no '{word}'. {did_you_mean(word, known)}")
    is_share = "availability" in measure or "coverage" in measure
    name = study_of(results).method.sweep_measures.get(measure) or measure_name(measure)
    quantity = name + (" (%)" if is_share else " (m)" * measure.endswith("_m"))
    labels = results[along].values.tolist()
    shown = sorted(labels) if numeric[along] else labels[:_MOST_ROWS]
    series_dims, all_panels = _panels(results, rows, measure, along)
    panels = all_panels[:_MOST_PANELS]
    values = [
        np.array([[of_series[label] for label in shown] for of_series in panel.series.values()])
        * (100 if is_share else 1)
        for panel in panels
    ]
    row_in = 0.2 + 0.07 * len(values[0])
    if panels[1:]:
        host, grid = _small_multiples(ax, len(panels), 2.0 if numeric[along] else 0.8 + row_in * len(shown))
    else:
        host = canvas.axes(ax) if numeric[along] else canvas.row_axes(ax, shown, row_in)
        grid = [host]

    missing = "never" if measure.startswith("time_to_") else "does not apply"
    missing = missing if results.attrs["complete"] else "not computed"
    keys = []
    for ax, panel, of_panel in zip(grid, panels, values, strict=True):
        places = _places(ax, results[along], shown, len(of_panel), quantity)
        keys.append(_draw_series(ax, places, of_panel, list(panel.series), numeric[along], missing))
        canvas.plain_frame(ax, "y" if numeric[along] else "x")
        if is_share:
            _end_at_100(ax.set_ylim if numeric[along] else ax.set_xlim, np.concatenate(values))
    drawn = sum(of_panel.size for of_panel in values)
    left_out = f"\nOnly {drawn:,} of the {len(rows):,} combinations fit: select fewer" * (drawn < len(rows))
    title = f"{name} by {along}{left_out}"
    canvas.set_title(host, title, results)
    key_title = "\n".join(series_dims) or None
    if panels[1:]:
        _label_multiples(host, grid, panels, keys, key_title)
    elif keys[0]:
        canvas.add_key(host, keys[0], key_title)
    return grid[0]


class _Panel(NamedTuple):
    title: str
    series: dict[str, dict[Label, float]]
    """By name, and then by the label on the axis."""


def _panels(results: xr.Dataset, rows: Rows, measure: str, along: str) -> tuple[list[str], list[_Panel]]:
    """The dimensions that tell a panel's series apart, and the panels. One is enough while the colours last."""
    others, most = [dim for dim in swept_dims(results) if dim != along], len(canvas.SERIES)
    if prod(results.sizes[dim] for dim in others) > most:
        others.sort(key=lambda dim: results.sizes[dim] * (results.sizes[dim] <= most))
        by_panel, by_series = [dim for dim in swept_dims(results) if dim in others[:-1]], others[-1:]
    else:
        by_panel, by_series = [], others
    rows_by_title: dict[str, list[Document]] = {}
    for row in rows:
        rows_by_title.setdefault("\n".join(f"{dim} = {canvas.literal(row[dim])}" for dim in by_panel), []).append(row)
    return by_series, [
        _Panel(title, dict(series[first : first + most]))
        for title, of_title in rows_by_title.items()
        for series in [list(_series_of(of_title, measure, along, by_series).items())]
        for first in range(0, len(series), most)
    ]


def _small_multiples(ax: Axes | None, count: int, height_in: float) -> tuple[Axes, list[Axes]]:
    """Axes to hold the title, and a grid of panels that share their scales. Together they replace any given axes."""
    columns = next((columns for columns in (3, 2) if count % columns == 0 and count != 4), 2 if count == 4 else 3)
    panel_rows = -(-count // columns)
    whole = canvas.axes(ax, 0.6 + (height_in + 0.35) * panel_rows, width_in=2.0 + 2.9 * columns)
    figure, place = whole.figure, whole.get_subplotspec()
    canvas.require(place, "sweep_curves of so many combinations", "axes from plt.subplots, or none")
    assert place is not None
    whole.remove()
    cells = place.subgridspec(1 + panel_rows, columns, height_ratios=[0.001, *[1] * panel_rows])
    host, first = figure.add_subplot(cells[0, :]), figure.add_subplot(cells[1, 0])
    host.set_axis_off()
    rest = (figure.add_subplot(cells[columns + at], sharex=first, sharey=first) for at in range(1, count))
    return host, [first, *rest]


def _label_multiples(
    host: Axes, grid: list[Axes], panels: list[_Panel], keys: list[canvas.Key], title: str | None
) -> None:
    """One key serves if every panel has the same series. Only the outer panels keep their axes' names."""
    columns = host.get_gridspec().ncols  # type: ignore[union-attr]
    is_shared = all(panel.series.keys() == panels[0].series.keys() for panel in panels)
    for at, (ax, panel, key) in enumerate(zip(grid, panels, keys, strict=True)):
        ax.set_title(panel.title, loc="left", fontsize=9)
        if at % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if at + columns < len(grid):
            ax.set_xlabel("")
        if not is_shared:
            canvas.add_key(ax, key, title)
    if is_shared:
        canvas.add_key(
            grid[columns - 1], list({label: (line, label) for key in keys for line, label in key}.values()), title
        )


def _places(ax: Axes, swept: xr.DataArray, shown: list[Label], series: int, quantity: str) -> np.ndarray:
    """Names the axes, and gives where each series' points go along the swept one: (series, label)."""
    if swept.dtype.kind in "iuf":
        units = swept.attrs.get("units", "1")
        ax.set(xlabel=f"{swept.name}" + f" ({units})" * (units != "1"), ylabel=quantity)
        if swept.min() > 0 and swept.max() >= 100 * swept.min():
            ax.set_xscale("log")
        return np.tile(np.array(shown, float), (series, 1))
    canvas.row_axes(ax, shown).set_xlabel(quantity)
    for row in range(0, len(shown), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
    return np.arange(len(shown)) + 0.6 * ((np.arange(series)[:, None] + 0.5) / series - 0.5)


def _series_of(rows: Rows, measure: str, along: str, dims: list[str]) -> dict[str, dict[Label, float]]:
    """By the labels of the other dimensions, then by the label on the axis."""
    series: dict[str, dict[Label, float]] = {}
    for row in rows:
        name = "; ".join(f"{row[dim]}" for dim in dims if dim != along)
        series.setdefault(name, {})[row[along]] = np.nan if row.get(measure) is None else float(row[measure])
    return series


def _end_at_100(set_limits: Callable[[float, float], object], percent: np.ndarray) -> None:
    lowest = np.fmin.reduce(percent, axis=None, initial=100)
    span = 100 - lowest or 1
    set_limits(100 - 1.06 * span, 100 + 0.04 * span)


def _draw_series(
    ax: Axes, places: np.ndarray, values: np.ndarray, names: list[str], as_curves: bool, missing: str
) -> list[tuple[Artist, str]]:
    """Infinite values sit on the high edge of the axes, and missing ones on the low edge."""
    order, on_edge = (1, ax.get_xaxis_transform()) if as_curves else (-1, ax.get_yaxis_transform())
    marks = (("infinite", np.isinf, 1, "^" if as_curves else ">"), (missing, np.isnan, 0, "x"))
    if not np.isfinite(values).all():
        (ax.set_ymargin if as_curves else ax.set_xmargin)(0.15)
    key: list[tuple[Artist, str]] = []
    labels = canvas.distinct_literals(names)
    for place, curve, name, (colour, marker) in zip(places, values, labels, canvas.SERIES, strict=False):
        style: dict[str, Any] = {"color": colour, "linestyle": "-" if as_curves else "", "markersize": 6}
        style["markerfacecolor"] = "none" if as_curves else colour  # Curves may lie on one another.
        points = (place, np.where(np.isinf(curve), np.nan, curve))[::order]
        (line,) = ax.plot(*points, marker=marker if len(curve) <= 60 else "", **style)
        key += [(line, name)] * bool(name)
        for _, applies, edge, mark in marks:
            if len(at := place[applies(curve)]):
                points = (at, np.full(len(at), edge))[::order]
                ax.plot(*points, mark, color=colour, transform=on_edge, clip_on=False)
    (ax.yaxis if as_curves else ax.xaxis).get_major_formatter().set_useOffset(False)  # type: ignore[attr-defined]
    return key + [
        (Line2D([], [], marker=mark, linestyle="", color="black"), label)
        for label, applies, _, mark in marks
        if applies(values).any()
    ]
