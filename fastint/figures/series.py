"""Figures along time. A long series is drawn as the envelope of each bin, so no peak or outage is lost."""

from datetime import UTC
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastint.analysis.reductions import (
    Extremes,
    extremes,
    has_values,
    level_named,
    long_name_of,
    quantity_of,
    worst_users,
)
from fastint.analysis.results import flag_names, limit_of, study_of, user_availability
from fastint.analysis.text import capitalized, symbol
from fastint.figures import canvas

MOST_BINS = 600
_OUTAGE: dict[str, Any] = {"facecolor": "#f9d7bd", "edgecolor": "#f9d7bd", "linewidth": 0.6}
_SPREAD_OVER = {"departure": "departures", "site": "sites", "lat": "users", "lon": "users"}


class _Bins(NamedTuple):
    dim: str
    of_label: np.ndarray
    edges: np.ndarray
    """In the axis's own numbers. A bin runs from its first epoch to the next bin's."""


def levels_over_time(results: xr.Dataset, ax: Axes | None = None, *, level: str | None = None) -> Axes:
    """Any variable against time, with its limit and the outages, and in open sky too where anything casts a shadow.

    Several sites, users or departures are drawn as their range.
    """
    results, bins = _series(results, "levels_over_time")
    name, ax = level_named(results, level), canvas.axes(ax, 3.2)
    found = _draw_with_open_sky(ax, results, name, bins, symbol(name))
    limit, lowest_limit_m = limit_of(results, name), None
    if isinstance(limit, str):
        limits = extremes(results, limit, {bins.dim: bins.of_label})
        for values, label in ((limits.low, "limit"), (limits.high, None)):
            ax.plot(bins.edges[:-1], values, color="black", linewidth=1.1, label=label)
        lowest_limit_m = np.fmin.reduce(limits.low)
    elif limit:
        ax.axhline(limit, color="black", linewidth=1.1, label=f"limit, {limit:g} m")
        lowest_limit_m = limit
    canvas.mark_infinite(ax, bins.edges[:-1][found.infinite], canvas.VERMILION, "infinite")
    if lowest_limit_m and np.fmax.reduce(found.high) > 5 * lowest_limit_m:
        ax.set_yscale("log")
        canvas.plain_log_axis(ax.yaxis)
    else:
        ax.set_ylim(1.08 * min(ax.dataLim.y0, 0), 1.08 * max(ax.dataLim.y1, 0.1))
    if "flag_values" in results[name].attrs:
        flags = {code: word for code, word in flag_names(results[name]).items() if code <= ax.get_ylim()[1]}
        ax.set_yticks(list(flags), list(flags.values()))
    ax.set_ylabel(quantity_of(results[name]))
    return _finish(ax, results, bins, capitalized(long_name_of(results[name])))


def satellites_over_time(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The number of satellites in use, and in open sky too where anything casts a shadow."""
    results, bins = _series(results, "satellites_over_time")
    ax = canvas.axes(ax, 2.8)
    _draw_with_open_sky(ax, results, "n_visible", bins, "in use", drawstyle="steps-post")
    ax.set(ylabel="Satellites", ylim=(0, max(ax.dataLim.y1, 0) + 1))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return _finish(ax, results, bins, "Satellites in use")


def outage_chart(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """When each site is not available or, in a departure scan, where along each flight."""
    results = canvas.one_variant(results)
    scan = {"departure", "elapsed"} <= set(results.dims)
    needed = "available" in results and (scan or {"site", "time"} <= set(results.dims))
    canvas.require(needed, "outage_chart", "every case of sites or of a departure scan")
    across, title = _bins(results, "departure" if scan else "time", 480), "Outages"
    if scan:
        ax, down = canvas.axes(ax), _bins(results, "elapsed", 240)
        ax.set_ylabel("Time since departure (s)")
    else:
        sites = results.sizes["site"]
        results = results.isel(site=worst_users(user_availability(results), canvas.MOST_BARS))
        shown = results.sizes["site"]
        ax = canvas.row_axes(ax, results["site"].values)
        down = _Bins("site", np.arange(shown), np.arange(shown + 1) - 0.5)
        ax.hlines(down.edges, across.edges[0], across.edges[-1], color="white", linewidth=3, zorder=3)
        title += f" at the {shown} worst of {sites:,} sites" * (shown < sites)
    bins = {own.dim: own.of_label for own in (down, across)}
    available = extremes(results, "available", bins)
    index, classes = 1 - available.low, [("#dcebf5", "available"), ("#5c1a00", "not available")]
    if has_values(results, "available_open_sky"):
        index[(index == 1) & (extremes(results, "available_open_sky", bins).low == 1)] = 2
        classes.append((canvas.ORANGE, "available only\nin open sky"))
    index[available.missing & (index == 0)] = np.nan
    canvas.add_key(ax, canvas.draw_classes(ax, (across.edges, down.edges), index, classes))
    _time_axis(ax, results, across)
    canvas.set_title(ax, title, results)
    return ax


def _series(results: xr.Dataset, figure: str) -> tuple[xr.Dataset, _Bins]:
    results = canvas.one_variant(results)
    dim = next((dim for dim in ("elapsed", "time", "departure") if dim in results.dims), "")
    canvas.require(dim and study_of(results).method.has_cases, figure, "levels case by case along time")
    return results, _bins(results, dim, MOST_BINS)


def _bins(results: xr.Dataset, dim: str, most: int) -> _Bins:
    values = results[dim].values
    at, lone_step = (dates.date2num(values), 60 / 86400) if values.dtype.kind == "M" else (values, 1.0)
    order, count = np.argsort(at, kind="stable"), min(most, len(at))
    in_order, index = np.arange(len(at)) * count // len(at), np.empty(len(at), int)
    index[order], at = in_order, at[order]
    end = at[-1] + (at[-1] - at[-2] if len(at) > 1 else lone_step)
    return _Bins(dim, index, np.append(at[np.searchsorted(in_order, np.arange(count))], end))


def _draw_with_open_sky(ax: Axes, results: xr.Dataset, name: str, bins: _Bins, label: str, **line: Any) -> Extremes:
    twins: list[tuple[str, str, str, Any]] = [(name, label, canvas.BLUE, "-")]
    if has_values(results, f"{name}_open_sky"):
        twins.append((f"{name}_open_sky", "open sky", canvas.GREEN, (0, (3, 1.5))))
    x, drawn = bins.edges[:-1], list[Extremes]()
    for variable, words, colour, dashes in twins:
        found = extremes(results, variable, {bins.dim: bins.of_label})
        style = {"color": colour, "linestyle": dashes, "linewidth": 1.1, "zorder": 2.5 - len(drawn) / 10, **line}
        # A point with no finite neighbour makes no line, so it is marked.
        known = np.pad(~np.isnan(found.high), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        ax.plot(x, found.high, label=words, **style)
        ax.plot(x[alone], found.high[alone], ".", color=colour, clip_on=False)
        if (found.low < found.high).any():
            ax.plot(x, found.low, **style)
            if not drawn:
                step: Any = "post" if line else None
                ax.fill_between(x, found.low, found.high, color="#c4dcec", linewidth=0, step=step)
        drawn.append(found)
    return drawn[0]


def _finish(ax: Axes, results: xr.Dataset, bins: _Bins, title: str) -> Axes:
    spread = [words for dim, words in _SPREAD_OVER.items() if dim != bins.dim and results.sizes.get(dim, 1) > 1]
    available = extremes(results, "available", {bins.dim: bins.of_label})
    outage = f"not available\nfor some {spread[0]}" if spread else "not available"
    for flagged, label, style in (
        (available.missing, "not computed", canvas.NOT_COMPUTED),
        (available.low == 0, outage, _OUTAGE),
    ):
        runs = bins.edges[np.flatnonzero(np.diff(flagged, prepend=False, append=False))].reshape(-1, 2)
        if len(runs):
            spans = [(start, end - start) for start, end in runs]
            ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), zorder=0, label=label, **style)
    _time_axis(ax, results, bins)
    canvas.plain_frame(ax)
    canvas.add_key(ax)
    canvas.set_title(ax, f"{title}: range over all {spread[0]}" if spread else title, results)
    return ax


def _time_axis(ax: Axes, results: xr.Dataset, bins: _Bins) -> None:
    ax.set_xlim(bins.edges[0], bins.edges[-1])
    if bins.dim == "elapsed":
        ax.set_xlabel("Time since departure (s)")
        return
    locator = dates.AutoDateLocator(tz=UTC, minticks=3, maxticks=8)  # UTC only stops any local shift.
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=UTC, show_offset=False))
    first = np.datetime_as_string(results[bins.dim].values.min(), "m").replace("T", " ")
    ax.set_xlabel(f"{bins.dim.capitalize()} ({results[bins.dim].attrs['scale'].upper()}), from {first}")
