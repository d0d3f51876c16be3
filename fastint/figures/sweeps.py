"""A figure of the summary against what was swept."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fastint.analysis.resolution import resolved_measure
from fastint.analysis.results import Label, study_of, swept_dims
from fastint.analysis.summary import summarize
from fastint.analysis.text import heading, symbol
from fastint.document import Document
from fastint.errors import InputError, did_you_mean
from fastint.figures import canvas

Rows = Sequence[Document]
_HEADLINES = ("service_coverage", "coverage", "service_availability", "flight_availability", "availability")


def sweep_curves(
    results: xr.Dataset, ax: Axes | None = None, *, measure: str | None = None, along: str | None = None
) -> Axes:
    """One column of the summary's sweep table, with a series for each combination of the other dimensions.

    Args:
        measure: Such as "availability" or "vpl_p99.5_m". Default: coverage for a grid, else availability.
        along: The swept dimension on the axis. Default: the longest, with numbers before words.
    """
    study_of(results)
    canvas.require(swept_dims(results), "sweep_curves", "a sweep")
    return draw_sweep(results, summarize(results)["sweep"], ax, measure=measure, along=along)


def headline(row: Document) -> str | None:
    """The key of the figure that says most about one variant."""
    return next((key for key in _HEADLINES if key in row), None)


def first_level(rows: Rows) -> str | None:
    """The key of the first level's 99.5th percentile or, where the cases are too few for that, of its largest value."""
    key = next((key for row in rows for key in row if key.endswith("_p99.5_m")), None)
    return key and resolved_measure(key, rows)


def measure_name(measure: str) -> str:
    """A summary's key as an axis or a sentence names it."""
    if measure.endswith("_max_m"):
        return f"Largest {symbol(measure.removesuffix('_max_m'))}"
    level, is_level, percentile = measure.removesuffix("_m").rpartition("_p")
    if is_level and measure.endswith("_m"):
        return f"{symbol(level)} at {percentile} %"
    return heading(measure).capitalize()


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
    series = _series_of(rows, measure, along, dims)
    labels, names = results[along].values.tolist(), list(series)[: len(canvas.SERIES)]
    shown = sorted(labels) if numeric[along] else labels[: canvas.MOST_BARS]
    values = np.array([[series[name][label] for label in shown] for name in names]) * (100 if is_share else 1)
    quantity = study_of(results).method.sweep_measures.get(measure) or measure_name(measure)
    quantity += " (%)" if is_share else " (m)" * measure.endswith("_m")
    if numeric[along]:
        ax = _numeric_axes(ax, results[along], quantity)
        places = np.tile(np.array(shown, float), (len(names), 1))
    else:
        ax = canvas.row_axes(ax, shown, 0.2 + 0.07 * len(names))
        ax.set_xlabel(quantity)
        for row in range(0, len(shown), 2):
            ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", linewidth=0, zorder=0)
        places = np.arange(len(shown)) + 0.6 * ((np.arange(len(names))[:, None] + 0.5) / len(names) - 0.5)
    missing = "does not apply" if results.attrs["complete"] else "not computed"
    key = _draw_series(ax, places, values, names, numeric[along], missing)
    canvas.plain_frame(ax, "y" if numeric[along] else "x")
    if is_share:
        _end_at_100(ax.set_ylim if numeric[along] else ax.set_xlim, values)
    if key:
        canvas.add_key(ax, key, "\n".join(dim for dim in dims if dim != along) or None)
    left_out = f"\nThe first {values.size:,} of {len(rows):,} combinations" * (values.size < len(rows))
    canvas.set_title(ax, f"{measure_name(measure)} by {along}{left_out}", results)
    return ax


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


def _numeric_axes(ax: Axes | None, swept: xr.DataArray, quantity: str) -> Axes:
    ax, units = canvas.axes(ax), swept.attrs.get("units", "1")
    ax.set(xlabel=f"{swept.name}" + f" ({units})" * (units != "1"), ylabel=quantity)
    if swept.min() > 0 and swept.max() >= 100 * swept.min():
        ax.set_xscale("log")
    return ax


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
